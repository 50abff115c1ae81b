"""A deployment and a drop of UEs in it, in the linear units that the equations use."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, overload

import numpy as np

from fiveshades.basics import Ints, Reals
from fiveshades.model.radio.link import LinkModel
from fiveshades.model.radio.panel import ArrayShape, Subarray
from fiveshades.model.radio.resources import Band, BandPlan
from fiveshades.model.radio.tdd import TddPattern

if TYPE_CHECKING:
    from fiveshades.model.incumbents import IncumbentDatabase, ProtectedRanges


@dataclass(frozen=True)
class Network:
    """The constants of a deployment, which every service may know.

    Powers are per PRB. BSs are ordered by operator.
    """

    operator_names: tuple[str, ...]
    bs_names: tuple[str, ...]
    operator: Ints  # [bs]
    power_w: Reals  # [bs], with the power spread over the whole band
    band_share: Reals  # [operator], of the band in S0
    noise_w: float
    bandwidth_hz: float
    wavelength_m: float
    max_spectral_efficiency: float
    link: LinkModel
    prbs: int  # the simulated ones
    array_shapes: tuple[ArrayShape, ...]  # [bs]
    ue_antennas: int
    layers: int  # the most UEs that a BS serves at once
    turns: tuple[int, ...]  # [operator]: the fewest patterns that serve all of a sector's UEs
    sounding_variance: float  # of an estimate's error, at the UE's own operator's BSs
    foreign_variance: float  # the same at other operators' BSs
    sequences: int | None  # the number of orthogonal pilots, or None if each UE has its own
    coordinated: bool  # whether operators on one band divide the pilot sequences among them
    age_s: float  # of the latest sounding, when it is used
    history: int  # the number of soundings that an operator keeps
    calibration_rad: float  # standard deviation of each BS antenna's phase error
    calibration_db: float  # and of its amplitude error
    precoder: str
    engine: str
    subbands: int  # the parts of the band with a beam of their own: 1, or one for each PRB
    regularization_scale: float
    incumbent_database: "IncumbentDatabase | None" = (
        None  # if there are incumbents, or a mask on the EIRP
    )
    subarray: Subarray = field(default_factory=Subarray)  # of every BS
    sounded_antennas: int = 1  # how many of a UE's antennas take turns to send its pilots
    ue_streams: int = 1  # the most that a UE gets at once
    rank_margin_db: float = 0.0  # that a BS takes off a reported SINR when it chooses a rank
    # A BS takes a UE's reported precoder if the sounding's SNR in that beam would be below this.
    weak_sounding_db: float | None = None
    tdd: TddPattern = field(default_factory=TddPattern)
    adjacent_leakage: float = 0.0  # 1 / ACIR
    ues: tuple[int, ...] = ()  # [operator]: as many as the scenario gives it

    @property
    def operators(self) -> range:
        """Return the operators' indices."""
        return range(len(self.operator_names))

    @property
    def most_antennas(self) -> int:
        """Return the number of chains in the largest array of any BS."""
        return max(map(math.prod, self.array_shapes))

    def antennas_at(self, bs: int) -> int:
        """Return the number of one BS's chains. Operators' arrays can differ."""
        return math.prod(self.array_shapes[bs])

    @property
    def sounding_antenna(self) -> Ints:
        """Return the UE antenna that sounds each PRB: [prb]. Each has an equal run of them."""
        return np.arange(self.prbs) * self.sounded_antennas // self.prbs

    @property
    def has_sketches(self) -> bool:
        """Return whether the engine keeps covariances as sketches, and channels as factors."""
        return self.engine != "exact"

    @property
    def has_reports(self) -> bool:
        """Return whether UEs report on the downlink, which they do if a BS has a use for it."""
        return self.ue_streams > 1 or self.weak_sounding_db is not None

    def band_plan(self, is_split: bool) -> BandPlan:
        """Return the plan of the split band, or of the shared one."""
        if is_split:
            return BandPlan.split(self.band_share, self.adjacent_leakage)
        return BandPlan.shared(self.operators)

    @property
    def moments(self) -> int:
        """Return how many instants stand for the satellites' passes, or 1 if none passes."""
        return self.incumbent_database.moments if self.incumbent_database else 1

    @property
    def most_subbands(self) -> int:
        """Return the most parts of the band that get beams of their own, under any policy."""
        incumbents = len(self.incumbent_database.incumbents) if self.incumbent_database else 0
        # The two edges of each incumbent's band can each begin a new part.
        return max(self.subbands, min(self.prbs, 1 + 2 * incumbents))

    def protected_ranges(self, band: Band) -> "ProtectedRanges":
        """Return the parts of a band that get beams of their own when BSs protect incumbents."""
        assert self.incumbent_database
        return self.incumbent_database.ranges(self, band)

    def stations_of(self, operator: int) -> list[int]:
        """Return the indices of one operator's BSs."""
        return [int(bs) for bs in np.flatnonzero(self.operator == operator)]

    def variance_at(self, bs: int, operator: int) -> float:
        """Return the variance of the error in the estimates of an operator's UEs at one BS."""
        return self.sounding_variance if self.operator[bs] == operator else self.foreign_variance


@dataclass(frozen=True)
class Neighbourhoods:
    """The UEs within each BS's reach, and what UEs get from the BSs that do not know them."""

    known: tuple[Ints, ...]  # [bs], ascending: its own UEs, and at least one of each operator
    far_w: Reals  # [ue, operator]: per PRB, with each BS's power spread over the whole band


@dataclass(frozen=True)
class Drop:
    """One draw of UEs, ordered by serving BS and so by operator."""

    seed: int
    serving_bs: Ints  # [ue]
    position_m: Reals  # [ue, xyz]
    ids: Ints  # [ue]: each stays with its UE while others come and go
    warnings: tuple[str, ...] = ()
    speed_mps: Reals | None = None  # [ue], unless all stand still
    reach: Neighbourhoods | None = None  # unless every BS knows every UE

    @overload
    def place(self, bs: int, ues: slice) -> slice: ...
    @overload
    def place(self, bs: int, ues: Ints) -> Ints: ...
    def place(self, bs: int, ues: slice | Ints) -> slice | Ints:
        """Return where some UEs lie in a BS's arrays, which hold only the UEs in reach.

        A range may have any UEs, and a list only those in reach.
        """
        if self.reach is None:
            return ues
        if not isinstance(ues, slice):
            return np.searchsorted(self.reach.known[bs], ues)
        start, stop, _ = ues.indices(len(self.ids))
        ends = np.searchsorted(self.reach.known[bs], (start, stop))
        return slice(*ends.tolist())

    def known(self, bs: int, ues: slice | Ints = slice(None)) -> slice | Ints:
        """Return those of some UEs that are within a BS's reach, as an index on the `ue` axis."""
        return ues if self.reach is None else self.reach.known[bs][self.place(bs, ues)]

    def known_among(self, ues: slice) -> list[Ints] | None:
        """Return the UEs of a range within each BS's reach, counted from the range's start.

        None means that every BS reaches all.
        """
        if self.reach is None:
            return None
        return [known[self.place(bs, ues)] - ues.start for bs, known in enumerate(self.reach.known)]

    def speeds_mps(self, ues: slice | Ints) -> Reals:
        """Return the speeds of some UEs, which are 0 if all stand still."""
        return np.zeros(len(self.ids[ues])) if self.speed_mps is None else self.speed_mps[ues]

    def ues_of(self, network: Network, operator: int) -> slice:
        """Return where one operator's UEs lie on the `ue` axis."""
        start, stop = np.searchsorted(network.operator[self.serving_bs], [operator, operator + 1])
        return slice(int(start), int(stop))
