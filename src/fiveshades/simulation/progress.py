"""How far one drop's jobs have come, over steps of unequal length."""

from collections.abc import Callable, Sequence

from fiveshades.model import Method
from fiveshades.model.tuned import price_rounds

Progress = Callable[[float, float], None]  # it is given the work that is done, and all work

# These times are over that of one pass for all BSs' beams, roughly as `paris-nr` has them.
_DENOISING = 2.0
_ROUND = 0.125


class DropProgress:
    """A count of the denoising, the rounds and the beams, which it reports as a number of BSs."""

    def __init__(self, progress: Progress | None, methods: Sequence[Method]) -> None:
        self._progress = progress
        self._stations = len(methods[0].network.bs_names) if methods else 0
        with_rounds = {each.policy: each for each in methods if each.policy.options.has_rounds}
        rounds = sum(price_rounds(method.terms).stop for method in with_rounds.values())
        denoises = any(method.denoises for method in methods)
        self._denoising = _DENOISING * self._stations * denoises
        self._rounds = _ROUND * self._stations * rounds
        self._denoised = 0.0
        self._rounds_taken = 0.0

    def denoised(self) -> None:
        """Count one BS's denoising. Only the first pass counts, as a second one is short."""
        self._denoised = min(self._denoised + _DENOISING, self._denoising)
        self._report(self._denoised + self._rounds_taken)

    def took_round(self) -> None:
        """Count one round of the method `tuned`."""
        self._rounds_taken = min(self._rounds_taken + _ROUND * self._stations, self._rounds)
        self._report(self._denoised + self._rounds_taken)

    def formed_beams(self, stations: int) -> None:
        """Say that so many BSs have their beams, which come after all else."""
        self._report(self._denoising + self._rounds + stations)

    def _report(self, work: float) -> None:
        if self._progress:
            all_work = self._denoising + self._rounds + self._stations
            self._progress(self._stations * work / all_work, self._stations)
