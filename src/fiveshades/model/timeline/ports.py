"""What the actors of a timeline share, and what they pass to one another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Covariances, Eigenpairs, ReducedCsi
from fiveshades.model.incumbents import IncumbentGainMap, InterferenceAllowance, ProtectionAction
from fiveshades.model.method import Method
from fiveshades.model.radio import (
    PRIVATE_PART,
    LinkReports,
    Network,
    Reports,
    Schedule,
    Transmissions,
)
from fiveshades.model.sharing import Compressed, Options, Policy
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.tuned import TuningState

Arrays = dict[str, NDArray[Any]]  # an actor's state, from which it can go on


@dataclass(frozen=True)
class Setup:
    """What every actor of a timeline may know."""

    network: Network
    clocks: Clocks
    seed: int
    method: Callable[[Policy], Method]
    handover_db: float | None  # by which another BS must be stronger, if UEs move
    acknowledged: bool  # whether a BS has to learn its MCS from acknowledgements and reports
    idle_settings: Callable[[Options], list[str]]  # gives warnings on settings with no effect
    handover_trigger_s: float = 0  # for which that BS must stay so much stronger


class StepContext(NamedTuple):
    """A step to take, and the policy in force."""

    step: int
    policy: Policy
    since: int  # the step at which the policy came into force


class Payload(NamedTuple):
    """The bytes that an operator sent to the others in one step, by kind of content."""

    sounding: int = 0  # covariances
    plan: int = 0  # the schedule, the activity, or covariances that go with each plan's prices
    queues: int = 0  # who has data


class ForeignCsi(NamedTuple):
    """What has reached a BS from one other operator."""

    covariances: Covariances | Compressed
    ues: int  # the number of UEs behind the covariances, even if they are one sum
    activity: Reals | None  # [ue]
    is_scheduled: bool  # whether each request says which of the UEs are active
    schedule: Schedule | None = None  # for a BS that tunes its weights on it


class OwnCsi(NamedTuple):
    """What a RIC tells a BS of their own operator's UEs."""

    pairs: Eigenpairs
    interference: Reals  # as `Estimator.interference` gives it
    schedule: Schedule | None = None  # for a BS that tunes its weights on it
    reports: Reports | None = None  # if UEs report
    tuning: TuningState | None = None  # under the method `tuned`


class ControlRequest(NamedTuple):
    """A RIC's request to one BS to transmit. The last three are None if they have not changed."""

    context: StepContext
    serves: Bools  # [UE of the operator]
    active: Bools  # [UE of the operator]
    foreign_active: Sequence[Bools]  # for each in `foreign` that is scheduled
    own: OwnCsi | None
    foreign: Sequence[ForeignCsi] | None
    allowance: InterferenceAllowance | None = None  # with `protect`


class Streams(NamedTuple):
    """What one BS sends in one step."""

    transmissions: Transmissions
    # [stream, antenna], or with `protect` [stream, part, antenna]. A squared norm is the power per
    # PRB over the noise.
    beams: Complexes
    expected_snr: Reals  # [stream], by its sounding
    protection: ProtectionAction | None = None  # with `protect`
    cap_unmet: bool = False  # whether it found no xi that keeps the INR cap
    predictions: Reals | None = None  # as in `Beams`

    def in_zone(self, is_private: bool) -> "Streams | None":
        """Return the streams of one zone, if it has any."""
        rows = (self.transmissions.band_part == PRIVATE_PART) == is_private
        if not rows.any():
            return None
        if rows.all():
            return self
        return Streams(self.transmissions.take(rows), self.beams[rows], self.expected_snr[rows])

    @property
    def bs(self) -> int:
        """Return the BS that sends."""
        return int(self.transmissions.bs[0])

    @property
    def by_part(self) -> Complexes:
        """Return the beams as [stream, part, antenna], with or without `protect`."""
        return self.beams.reshape(len(self.beams), -1, self.beams.shape[-1])


class SrsSource(Protocol):
    """The physical world, as an operator may ask it about its own UEs."""

    def sound(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return the sounding of that step."""

    def report(self, step: int, serving_bs: Ints, split_band: bool) -> Reports:
        """Return its UEs' reports on their BSs, which go with the sounding of that step."""

    def gains(self, step: int, operator: int) -> Reals:
        """Return what UEs report of their operator's BSs, without fading: [ue, own BS]."""


class ChannelModel(Protocol):
    """The physical world, as the researcher sees it."""

    def fields(self, step: int, ues: Ints, beams: dict[int, Complexes]) -> Complexes:
        """Return the fields of beams by BS in a step's middle: [stream, ue, UE antenna, prb]."""

    def overhear(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return `SrsSource.sound` as the auditor receives it, with noise of its own."""

    def report(self, step: int, serving_bs: Ints, split_band: bool) -> Reports:
        """Return `SrsSource.report` of any operator, which the auditor overhears without error."""

    def gain_maps(self, bs: int) -> Sequence[IncumbentGainMap]:
        """Return a BS's gain map toward each incumbent."""

    def to_incumbents(self, seed: int, bs: int) -> list[Complexes]:
        """Return a BS's true channels to the incumbents, as `contribution_of` takes them."""

    def positions_m(self, step: int) -> Reals:
        """Return where the UEs are: [ue, xyz]."""


class Ric(Protocol):
    """An operator's RIC. In each step all `decide`, and then all `transmit`."""

    def decide(self, context: StepContext, has_data: Bools) -> tuple[Ints, Payload]:
        """Return each UE's BS, and the bytes that the RIC sent to other operators."""

    def transmit(self, context: StepContext) -> list[Streams]:
        """Return what its BSs that have data send."""

    def learn(self, context: StepContext, reports: LinkReports) -> None:
        """Take its UEs' reports [zone, ue] on the step's streams, under the method `tuned`."""

    def checkpoint(self) -> Arrays:
        """Return its state between two steps."""

    def restore(self, checkpoint: Arrays) -> None:
        """Go on from a checkpoint, or from the start with an empty one."""

    def resend(self, context: StepContext) -> None:
        """Send again what was on its way or in use in the step before a checkpoint.

        `decide` does so by itself. A scheduler that consults the others' covariances needs them
        earlier than that, so then all RICs resend first.
        """
