"""Our percentiles beside the companies', and the verdict on them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fiveshades.basics import Bools, Reals
from fiveshades.simulation.large_scale.reference import PERCENT, SOURCE, ReferenceRows

TOLERANCE_DB = 2.0  # from the companies' mean


@dataclass(frozen=True)
class Curve:
    """One quantity at each of `PERCENT`: ours, and the companies' mean, least and greatest."""

    ours_db: Reals
    mean_db: Reals
    min_db: Reals
    max_db: Reals

    @classmethod
    def of(cls, ours_db: Reals, reference: ReferenceRows) -> "Curve":
        """Return our percentiles beside a table of the companies'."""
        return cls(ours_db, *np.transpose(reference))

    @property
    def is_in_range(self) -> Bools:
        """Return whether each of our percentiles lies within the companies' range."""
        return np.asarray((self.min_db <= self.ours_db) & (self.ours_db <= self.max_db))

    @property
    def largest_deviation_db(self) -> float:
        """Return the largest distance of one of our percentiles from the companies' mean."""
        return float(np.abs(self.ours_db - self.mean_db).max())

    @property
    def passed(self) -> bool:
        """Return whether all percentiles are in the range, and near enough to the mean."""
        return bool(self.is_in_range.all()) and self.largest_deviation_db <= TOLERANCE_DB


@dataclass(frozen=True)
class CalibrationCase:
    """The two curves at one carrier."""

    name: str
    coupling_gain: Curve
    sinr: Curve

    @property
    def titled_curves(self) -> dict[str, Curve]:
        """Return the curves by their titles in tables and figures."""
        return {"Coupling gain": self.coupling_gain, "SINR": self.sinr}

    @property
    def passed(self) -> bool:
        """Return whether both curves agree with the companies'."""
        return self.coupling_gain.passed and self.sinr.passed

    def as_json(self) -> dict[str, Any]:
        """Return the case as `calibrate --json` prints it."""
        curves = {"coupling_gain_db": self.coupling_gain, "sinr_db": self.sinr}
        reference = {
            key: {
                "mean": curve.mean_db.tolist(),
                "min": curve.min_db.tolist(),
                "max": curve.max_db.tolist(),
            }
            for key, curve in curves.items()
        }
        checks = {
            key: {
                "in_range": bool(curve.is_in_range.all()),
                "largest_deviation_db": curve.largest_deviation_db,
                "tolerance_db": TOLERANCE_DB,
            }
            for key, curve in curves.items()
        }
        return {
            "name": self.name,
            "percent": list(PERCENT),
            **{key: curve.ours_db.tolist() for key, curve in curves.items()},
            "reference": {"source": SOURCE, **reference},
            "checks": checks,
            "passed": self.passed,
        }
