"""What the actors of a timeline share, and what they pass to one another."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from numpy.typing import NDArray

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Covariances, Eigenpairs
from fiveshades.model.incumbents import InterferenceAllowance, ProtectionAction
from fiveshades.model.method import Method
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Compressed, Options, Policy
from fiveshades.model.timeline.clocks import Clocks
from fiveshades.model.timeline.srs import Heard

Arrays = dict[str, NDArray[Any]]  # an actor's state, from which it can go on


@dataclass(frozen=True)
class Setup:
    """What every actor may know."""

    network: Network
    clocks: Clocks
    seed: int
    method: Callable[[Policy], Method]
    same_bs_only: bool  # as in `MaxMinScheduler`
    handover_db: float | None  # by which another BS must be stronger, if UEs move
    acknowledged: bool  # whether a BS has to learn the SINR
    idle_settings: Callable[[Options], list[str]]  # warns of those that cannot act
    handover_trigger_s: float = 0  # for which that BS must stay so much stronger


class StepContext(NamedTuple):
    """A step to take."""

    step: int
    policy: Policy
    since: int  # the step at which that came into force


class Payload(NamedTuple):
    """The bytes that an operator sent to the others in one step, by what makes it send more."""

    sounding: int = 0  # covariances
    plan: int = 0  # the schedule, or the activity
    queues: int = 0  # who has data


class ForeignCsi(NamedTuple):
    """What has reached a BS from one other operator."""

    covariances: Covariances | Compressed
    ues: int  # that they are of
    activity: Reals | None  # [ue]
    is_scheduled: bool  # whether commands say which of the UEs are active


class ControlRequest(NamedTuple):
    """From a RIC to one of its BSs. The last three are None if they have not changed."""

    order: StepContext
    serves: Bools  # [UE of the operator]
    active: Bools  # [UE of the operator]
    foreign_active: Sequence[Bools]  # for each in `foreign` that is scheduled
    own: Eigenpairs | None
    foreign: Sequence[ForeignCsi] | None
    duty: InterferenceAllowance | None = None  # with `protect`


class Streams(NamedTuple):
    """What one BS sends in one step."""

    bs: int
    ues: Ints  # [stream], among its operator's
    # [stream, antenna], or with `protect` [stream, part, antenna]. A squared norm is the power per
    # PRB over the noise.
    beams: Complexes
    expected_snr: Reals  # [stream], by its sounding
    restraint: ProtectionAction | None = None  # with `protect`

    @property
    def by_part(self) -> Complexes:
        """The beams as [stream, part, antenna], with or without `protect`."""
        return self.beams.reshape(len(self.beams), -1, self.beams.shape[-1])


class SrsSource(Protocol):
    """The physical world, as an operator may ask it about its own UEs."""

    def hear(self, step: int, bs: int, operator: int, serves: Bools, split_band: bool) -> Heard:
        """The sounding of that step."""

    def gains(self, step: int, operator: int) -> Reals:
        """What UEs report of their operator's BSs, without fading: [ue, BS of the operator]."""


class ChannelModel(Protocol):
    """The physical world, as the researcher sees it."""

    def fields(self, step: int, ues: Ints, beams: dict[int, Complexes]) -> Complexes:
        """Of beams by BS, in the middle of a step: [stream, ue, UE antenna, prb]."""

    def to_incumbents(self, seed: int, bs: int) -> list[Complexes]:
        """The true channels in a drop, as `contribution_of` takes them."""

    def positions_m(self, step: int) -> Reals:
        """[ue, xyz]."""


class Ric(Protocol):
    """An operator. In each step all `decide`, and then all `transmit`."""

    def decide(self, order: StepContext, waiting: Bools) -> tuple[Ints, Payload]:
        """Gives each UE's BS, and the bytes that it sent to other operators."""

    def transmit(self, order: StepContext) -> list[Streams]:
        """Of its BSs that have data."""

    def memory(self) -> Arrays:
        """Between two steps."""

    def restore(self, memory: Arrays) -> None:
        """Go on from a `memory`, or from the start with an empty one."""
