"""One operator's soundings on one drop, and the forms of covariance that follow from them."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from fiveshades.basics import Bools, Complexes, Ints, Once, Reals
from fiveshades.model.estimation.coarse import SketchedSounding
from fiveshades.model.estimation.denoiser import CovarianceDenoiser
from fiveshades.model.estimation.eigenpairs import Eigenpairs
from fiveshades.model.estimation.factors import Factors, covariance_factors
from fiveshades.model.estimation.sketch import Sketch, sketch_of
from fiveshades.model.kernels import principal_directions
from fiveshades.model.radio import Network, Reports, codewords


class Soundings:
    """One operator's channel estimates of its own UEs, at the BSs of all operators.

    Args:
        serving_bs: Has the BS of each of the operator's UEs.
        estimate_at: Gives the estimates [ue, prb, antenna] of those UEs that a BS knows.
        known: Has the UEs that each BS knows, or is None if every BS knows all.
        eigenpairs_at, sketched_at: Give what follows from the estimates at a BS,
            in place of computing it here from `estimate_at`.
        reports: Gives the UEs' reports, if the network has any.
    """

    def __init__(
        self,
        network: Network,
        serving_bs: Ints,
        estimate_at: Callable[[int], Complexes],
        eigenpairs_at: Callable[[int], Eigenpairs] | None = None,
        *,
        known: Sequence[Ints] | None = None,
        sketched_at: Callable[[int], SketchedSounding] | None = None,
        reports: Callable[[], Reports] | None = None,
    ) -> None:
        self.network = network
        self.serving_bs = serving_bs
        self.operator = int(network.operator[serving_bs[0]])
        self.estimate_at = estimate_at
        self.once = Once()  # caches what follows from the soundings alone, for all policies
        self._known = known
        self._eigenpairs_at = eigenpairs_at
        self._sketched_at = sketched_at
        self._reports = reports

    def reports(self, bs: int) -> Reports | None:
        """Return the reports of the UEs that a BS knows, each on its serving BS, if UEs report."""
        return self._reports_at(bs) if self.network.has_reports else None

    def _reports_at(self, bs: int) -> Reports:
        assert self._reports
        return self.once("reports", self._reports).take(self.known(bs))

    def fallback(self, bs: int, weak_sounding_db: float | None) -> tuple[Ints, Complexes]:
        """Return the UEs of a BS whose sounding is too weak, and the row that each one reports.

        That row [antenna] is the reported codeword at the reported gain. `weak_sounding_db` is as
        in `Network`.
        """
        network = self.network
        if weak_sounding_db is None:
            return np.zeros(0, dtype=int), np.zeros((0, network.antennas_at(bs)), np.complex64)
        reports = self._reports_at(bs)
        snr_db = reports.gain_db - 10 * np.log10(network.sounding_variance)
        ues = np.flatnonzero(self.serves(bs) & (snr_db < weak_sounding_db))
        amplitude = 10 ** (reports.gain_db[ues, None] / 20)
        rows = amplitude * codewords(network.array_shapes[bs], reports.precoder[ues])
        return ues, rows.astype(np.complex64)

    def eigenpairs(self, bs: int) -> Eigenpairs:
        """Return the denoised covariances of the UEs that a BS knows."""
        if self._eigenpairs_at:
            return self._eigenpairs_at(bs)
        return self.once(bs, lambda: self._denoise_latest(bs))

    def _denoise_latest(self, bs: int) -> Eigenpairs:
        serving_bs = self.serving_bs[self.known(bs)]
        speed_mps = np.zeros(len(serving_bs))
        return CovarianceDenoiser().eigenpairs(
            self.network, serving_bs, bs, lambda _, ues: self.estimate_at(bs)[ues], speed_mps
        )

    def directions(self, bs: int) -> Complexes:
        """Return the principal eigenvector of each known UE's covariance: [ue, antenna]."""
        if self._sketched_at and (directions := self._sketched_at(bs).directions) is not None:
            return directions
        return principal_directions(self.estimate_at(bs))

    def subset(self, bs: int) -> Ints | None:
        """Return the operator's UEs that a BS knows, or None if every BS knows all."""
        return None if self._known is None else self._known[bs]

    def known(self, bs: int) -> slice | Ints:
        """Return the UEs that a BS knows, as an index into the operator's UEs."""
        return slice(None) if self._known is None else self._known[bs]

    def serves(self, bs: int) -> Bools:
        """Return which of the UEs that a BS knows it serves."""
        return np.asarray(self.serving_bs[self.known(bs)] == bs)

    def unseen(self, bs: int) -> Bools:
        """Return the known UEs that have no direction at a BS. Only reduced CSI has such UEs."""
        return np.zeros(len(self.serves(bs)), dtype=bool)

    def matched_gains(self, bs: int) -> Reals:
        """Return the largest eigenvalue of the covariance of each UE that a BS serves."""
        estimate = self.estimate_at(bs)[self.serves(bs)].astype(complex)
        return np.asarray(np.linalg.norm(estimate, 2, axis=(1, 2)) ** 2 / estimate.shape[1])

    def sketch(self, bs: int, estimate: Callable[[], Complexes]) -> Sketch:
        """Return the sketch of the UEs that a BS knows. `estimate` is called only if needed."""
        if self._sketched_at:
            return self._sketched_at(bs).sketch
        return sketch_of(self.network, bs, self.operator, estimate(), self.serves(bs))


class Links:
    """One operator's UEs at one BS, as whole `factors()` or as a `sketch()`, each made once.

    These are large, so hold them briefly. An `estimate` that is at hand spares making it again.
    """

    def __init__(self, soundings: Soundings, bs: int, estimate: Complexes | None = None) -> None:
        def get_estimate() -> Complexes:
            return soundings.estimate_at(bs) if estimate is None else estimate

        subbands = soundings.network.subbands
        self.soundings = soundings
        self.bs = bs
        self.factors = cache(lambda: Factors(covariance_factors(get_estimate(), subbands)))
        self.sketch = cache(lambda: soundings.sketch(bs, get_estimate))
