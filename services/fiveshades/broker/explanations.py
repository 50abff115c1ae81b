"""The explanations of kept epochs' UEs, from what Redis holds and with no service's help."""

from collections import OrderedDict
from contextlib import suppress
from typing import NamedTuple

from fiveshades.broker.state import BrokerState, policy_of
from fiveshades.model.evaluation import (
    Explainer,
    Result,
    UeExplanation,
    UeInShade,
    UeResult,
    ue_in_shade,
)
from fiveshades.wire import Epoch, breakdown_from_bytes

# Results with this many UEs in all stay parsed. Each UE takes about 2 kB.
_MOST_CACHED_UES = 60_000


class _Parsed(NamedTuple):
    """One applied epoch's stored result."""

    result: Result
    explainer: Explainer | None  # unless Redis holds no readable breakdown


class NoBreakdown(Exception):
    """An epoch has a result, but not the breakdown that an explanation needs."""


def _drop_of(epoch: Epoch) -> tuple[str, int, int]:
    """Return a key that is equal for epochs with the very same UEs."""
    return epoch.setup, epoch.seed, epoch.turnover


class Explanations:
    """The reader of applied epochs' UEs. Its methods raise `LookupError` for a lost result."""

    def __init__(self, state: BrokerState) -> None:
        self._state = state
        self._cache: OrderedDict[int, _Parsed] = OrderedDict()  # the least recently used first

    async def ues(self, epoch: Epoch) -> list[UeResult]:
        """Return the figures of an epoch's UEs, by their numbers."""
        return (await self._parsed(epoch)).result.ues

    async def explain(self, epoch: Epoch, ue: int) -> UeExplanation:
        """Return the explanation of one UE in an epoch, or raise `NoBreakdown`."""
        explainer = (await self._parsed(epoch)).explainer
        if explainer is None:
            raise NoBreakdown(
                f"Epoch {epoch.epoch} has no readable breakdown of its interference, as when "
                f"another release computed it. Put its policy again on seed {epoch.seed}, which "
                "computes it anew, and ask for the new epoch."
            )
        shades = [explainer.in_shade(ue)]
        for other in self._other_policies(epoch):
            with suppress(LookupError):  # Redis has lost that result
                shades.append(await self._in_shade(other, ue))
        return explainer.explain(ue, shades)

    def _other_policies(self, epoch: Epoch) -> list[Epoch]:
        """Return the newest applied epoch of each other policy on an epoch's UEs."""
        newest_by_policy = {
            policy_of(other): other
            for other in self._state.epochs.values()
            if other.status == "applied" and _drop_of(other) == _drop_of(epoch)
        }
        newest_by_policy.pop(policy_of(epoch), None)
        return list(newest_by_policy.values())

    async def _in_shade(self, epoch: Epoch, ue: int) -> UeInShade:
        result, explainer = await self._parsed(epoch)
        return explainer.in_shade(ue) if explainer else ue_in_shade(result, ue, epoch.epoch, None)

    async def _parsed(self, epoch: Epoch) -> _Parsed:
        """Return an epoch's result, which never changes once the epoch is applied."""
        parsed = self._cache.pop(epoch.epoch, None) or await self._read(epoch)
        self._cache[epoch.epoch] = parsed
        for expired in self._cache.keys() - self._state.epochs.keys():
            del self._cache[expired]
        while len(self._cache) > max(_MOST_CACHED_UES // len(parsed.result.ues), 1):
            self._cache.popitem(last=False)
        return parsed

    async def _read(self, epoch: Epoch) -> _Parsed:
        # The breakdown is read first, so that an epoch that expires in between lacks its result.
        breakdown = breakdown_from_bytes(await self._state.store.breakdown(epoch.epoch))
        result = await self._state.result(epoch)
        assert isinstance(result, Result)
        return _Parsed(result, Explainer(result, breakdown, epoch.epoch) if breakdown else None)
