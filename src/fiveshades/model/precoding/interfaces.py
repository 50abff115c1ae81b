"""What a precoder is given, and what it gives."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Reals
from fiveshades.model.estimation import Victims
from fiveshades.model.incumbents import InterferenceAllowance, ProtectionAction
from fiveshades.model.radio import Network


@dataclass(frozen=True)
class BsCsi:
    """All that a BS may use. Its operator's UEs are only those that it knows."""

    bs: int
    power_w: float  # P, per PRB
    serves: Bools  # [UE of its operator]
    spares: Bools  # [UE of its operator]: whom a beam for another UE has to null while active
    own: Victims
    foreign: Sequence[Victims]  # in the order of `Terms.senders`
    interference: Reals  # as `Estimator.interference` gives it
    stray: float = 0.0  # the share of a beam's power that it expects to go in all directions
    known: Ints | None = None  # which of all the operator's UEs those are, if not all
    duty: InterferenceAllowance | None = None  # toward the incumbents, with `protect`

    def served(self, pattern: int) -> Ints:
        """The UEs that get a beam in one of the operator's patterns."""
        return np.flatnonzero(self.own.patterns[pattern] & self.serves)

    def busy(self, cases: Ints) -> Iterator[Ints]:
        """The cases in which the BS transmits, each as a pattern for `own` and every `foreign`.

        A case is the operator's pattern, then that of each operator whose schedule the BS has:
        [case, operator]. Any more, of operators that it ignores, are dropped.
        """
        known = 1 + sum(victims.scheduled for victims in self.foreign)
        full = np.pad(cases[:, :known], [(0, 0), (0, 1 + len(self.foreign) - known)])
        return (case for case in full if len(self.served(case[0])))


@dataclass(frozen=True)
class Beams:
    """One BS's beams, case after case, and within a case in the order of the served UEs."""

    # [beam, subband, antenna]. A squared norm is a share of the BS's power. With `protect`, the
    # subbands are the network's `parts`.
    vectors: Complexes
    # [beam, 4], if the BS chose them: mu, xi, the regularization's scale, and 1 for a cap unmet
    choices: Reals = field(default_factory=lambda: np.zeros((0, 4)))
    restraint: ProtectionAction | None = None  # with `protect`

    def of(self, beams: Bools | Ints) -> "Beams":
        """Some of them."""
        choices = self.choices[beams] if len(self.choices) else self.choices
        return Beams(self.vectors[beams], choices, self.restraint and self.restraint.of(beams))


def stacked(network: Network, bs: int, by_case: Iterable[Complexes]) -> Complexes:
    """The `vectors` of `Beams`, from each case's."""
    none = np.zeros((0, network.subbands, network.antennas_at(bs)), dtype=np.complex64)
    return np.concatenate([none, *(beams.astype(np.complex64) for beams in by_case)])


Beamformer = Callable[[Ints], Beams]  # one BS's, for cases as `BsCsi.busy` takes them
Precoder = Callable[[Network, BsCsi], Beamformer]  # equal ones must give equal beams
