"""Each operator's gain in an epoch, against the split bands that were tried on the same UEs."""

from contextlib import suppress

from fiveshades.broker.state import BrokerState, policy_of
from fiveshades.model.evaluation import OperatorGain, is_split_band
from fiveshades.model.sharing import RULES
from fiveshades.wire import Epoch, EpochResult


def _conditions(epoch: Epoch) -> tuple[str, int, int, bool]:
    """Return what two epochs must have in common to be compared."""
    return epoch.setup, epoch.seed, epoch.turnover, epoch.protect


async def gains_of(state: BrokerState, epoch: Epoch) -> list[OperatorGain]:
    """Return each operator's gain in an epoch over the split bands with the same conditions.

    The list is empty if the epoch is not applied, is itself a split band, or has no such baseline.
    """
    result = await state.result(epoch)
    if not isinstance(result, EpochResult) or is_split_band(result):
        return []
    newest_by_policy = {
        policy_of(other): other
        for other in state.epochs.values()
        if other.status == "applied"
        and RULES[other.shade].splits_band
        and _conditions(other) == _conditions(epoch)
    }
    split_bands = []
    for other in newest_by_policy.values():
        with suppress(LookupError):  # Redis has lost that result
            if isinstance(split_band := await state.result(other), EpochResult):
                split_bands.append(split_band)
    return result.gains(*split_bands) if split_bands else []
