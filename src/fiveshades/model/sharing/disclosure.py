"""What crosses between operators, and its size."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Bools, Ints, Reals
from fiveshades.model.estimation import Covariances, Sketch, Victims, pool_rows, victims_of
from fiveshades.model.kernels import triangular
from fiveshades.model.radio import Network, Schedule
from fiveshades.model.sharing.compression import Compressed, expand

MAX_PATTERNS = 10_000  # in a schedule
ACTIVITY_LEVELS = 255  # a byte for each UE
# Times the sounding error's variance: about the strongest link that shows no eigenpair.
_UNSEEN = 3.0
OVER_BUDGET = (
    "This exceeds the budget, which leaves room for a schedule of one pattern more than it has "
    "UEs. Send less, or leave the budget out."
)


def disclose(factors: Covariances, *, per_ue: bool) -> Covariances:
    """What an operator tells a foreign BS of its UEs: [victim, subband, rank, antenna].

    In S4 that is each UE's covariance. In S2 and S3 it is their sum, as a single victim.
    """
    if isinstance(factors, Sketch):
        return factors if per_ue else factors.summed()
    return triangular(factors if per_ue else pool_rows(factors)[None])


def activity_of(schedule: Schedule) -> Reals:
    """How often each UE is active, rounded up to what a byte holds: [ue]."""
    levels = np.ceil(schedule.shares @ schedule.patterns * ACTIVITY_LEVELS - 1e-6)
    return np.asarray(levels.clip(0, ACTIVITY_LEVELS) / ACTIVITY_LEVELS)


@dataclass(frozen=True)
class Disclosure:
    """What one operator told one foreign BS."""

    covariances: Covariances | Compressed
    schedule: Schedule | None = None
    activity: Reals | None = None
    known: Bools | None = None  # [ue]: whose the covariances are, if each has one and not all do

    @property
    def size(self) -> int:
        """Of its covariances on the wire."""
        held, named = self.covariances, 0 if self.known is None else subset_bytes(len(self.known))
        if isinstance(held, Sketch):
            return named + sketch_bytes(held.pairs.victims, held.pairs.rows.size + held.rests.size)
        return named + (held.size if isinstance(held, Compressed) else covariance_bytes(held.shape))

    def victims(self, network: Network, bs: int, in_use: Ints | None = None) -> Victims:
        """The receiver's view. Without a schedule, every victim has to count as active."""
        factors, floor, unseen = self.covariances, 0.0, 0.0
        if isinstance(factors, Compressed):
            floor, unseen = factors.floor, _UNSEEN * network.foreign_variance + factors.step**2
            most = max(network.antennas_at(bs), network.prbs)
            factors = expand(factors, network.array_shapes[bs], most).padded()
        known = slice(None) if self.known is None else self.known
        count = factors.pairs.victims if isinstance(factors, Sketch) else len(factors)
        return victims_of(
            factors,
            self.schedule.patterns[:, known] if self.schedule else np.ones((1, count), dtype=bool),
            in_use=in_use,
            scheduled=self.schedule is not None,
            activity=None if self.activity is None else self.activity[known],
            floor=floor,
            unseen=unseen,
        )


def covariance_bytes(shape: tuple[int, ...]) -> int:
    """Size of disclosed factors on the wire: their upper triangles in complex64."""
    victims, subbands, rank, antennas = shape
    return 8 * victims * subbands * (rank * antennas - rank * (rank - 1) // 2)


def sketch_bytes(victims: int, numbers: int) -> int:
    """Size of a sketch on the wire: a byte for each rank, and its numbers in complex64."""
    return victims + 8 * numbers


def subset_bytes(ues: int) -> int:
    """Size on the wire of which UEs a BS knows: a bit for each."""
    return (ues + 7) // 8


def schedule_bytes(patterns: int, ues: int) -> int:
    """Size of a schedule on the wire: a bit per pattern and UE, and a float64 per pattern."""
    return (patterns * ues + 7) // 8 + 8 * patterns
