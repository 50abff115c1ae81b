"""An operator's soundings in simulated time, from which it takes the steps of an `Operator`."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.estimation import ReducedCsi, ReducedSoundings
from fiveshades.model.method import Method
from fiveshades.model.operator import Operator
from fiveshades.model.radio import Reports
from fiveshades.model.timeline.ports import Setup

Sound = Callable[[int, int, int, Bools, bool], ReducedCsi]  # as `SrsSource.sound`
Report = Callable[[int, Ints, bool], Reports]  # as `SrsSource.report`


class _SoundingKey(NamedTuple):
    """All that one operator's sounding depends on."""

    step: int
    bs: int
    serves: bytes
    split_band: bool


class _CsiStore:
    """The soundings that one operator has asked for and may need again."""

    def __init__(self, setup: Setup, operator: int, sound: Sound) -> None:
        self._setup = setup
        self._operator = operator
        self._sound = sound
        self._kept: dict[_SoundingKey, ReducedCsi] = {}

    def keep_only(self, steps: list[int]) -> None:
        """Forget the soundings of all other steps."""
        self._kept = {key: csi for key, csi in self._kept.items() if key.step in steps}

    def history(
        self, method: Method, steps: list[int], serving_bs: Ints, bs: int, most: int
    ) -> list[ReducedCsi]:
        """Return the soundings at a BS in the first `most` of the `steps`."""
        split_band = self._operator not in method.terms.members
        serves = serving_bs == bs
        # Without a denoiser, a sounding at a foreign BS is used only once.
        keeps = method.policy.needs_eigenpairs or self._setup.network.operator[bs] == self._operator
        history = []
        for step in steps[:most]:
            key = _SoundingKey(step, bs, serves.tobytes(), split_band)
            csi = self._kept.get(key) or self._sound(step, bs, self._operator, serves, split_band)
            if keeps:
                self._kept[key] = csi
            history.append(csi)
        return history


class Sounder:
    """A maker of one operator's `Operator` at any step. `speed_mps` [ue] has its UEs' speeds."""

    def __init__(
        self, setup: Setup, operator: int, sound: Sound, report: Report, speed_mps: Reals
    ) -> None:
        self._setup = setup
        self._operator = operator
        self._store = _CsiStore(setup, operator, sound)
        self._report = report
        self._moved_m_at = partial(_moved_m, setup, operator, speed_mps)
        self._latest: tuple[object, Operator] | None = None

    def operator_at(self, method: Method, step: int, serving_bs: Ints) -> Operator:
        """Return the operator on its latest soundings. It is the same object while they last."""
        clocks = self._setup.clocks
        key = method.policy, clocks.sounded(step), serving_bs.tobytes()
        if self._latest is None or self._latest[0] != key:
            network = self._setup.network
            denoiser = method.denoisers[self._operator]
            steps = clocks.sounding_steps(step, len(denoiser.pilots(network)))
            self._store.keep_only(steps)
            soundings = ReducedSoundings(
                network,
                serving_bs,
                history_at=partial(self._store.history, method, steps, serving_bs),
                denoiser=denoiser if method.policy.needs_eigenpairs else None,
                moved_m_at=self._moved_m_at,
                reports=partial(self._report, steps[0], serving_bs, denoiser.split_band),
            )
            self._latest = key, Operator(method.parts[self._operator], soundings)
        return self._latest[1]


def _moved_m(setup: Setup, operator: int, speed_mps: Reals, bs: int) -> Reals:
    """Return how far each UE moves in the mean age of a sounding, while a BS uses it."""
    clocks = setup.clocks
    age_s = clocks.sounding_s / 2
    if setup.network.operator[bs] != operator:
        # A foreign BS gets a sounding only by a message, which may be rarer and is delayed.
        age_s = max(clocks.sounding_s, clocks.broker_s) / 2 + clocks.delay_s
    return age_s * speed_mps
