"""How far a few joint states move the figures of a result.

A sample gives each UE's rate without bias, but it serves some UEs more often than their schedule
does and others less. That widens the distribution of rates, and so moves its percentiles. Every
batch has the same fault, so the spread of the batches does not show it.
"""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.snapshot.evaluation import Evaluation
from fiveshades.model.snapshot.rates import Measurement

# Above this value of `SharesServed.misplaced`, a result counts as biased. On `paris`, 200 sampled
# states misplace about 3% and move a median by up to 4%. 30 states misplace over 10%, and move a
# median by up to 14%.
MOST_MISPLACED = 0.05


@dataclass(frozen=True)
class SharesServed:
    """Each UE's share of the resources in its schedule, and in the states that were evaluated."""

    scheduled: Reals  # [ue]
    evaluated: Reals  # [ue]

    @classmethod
    def of(cls, evaluation: Evaluation, measured: Measurement) -> "SharesServed":
        """Return the shares of one evaluation."""
        scheduled = np.concatenate(
            [schedule.shares @ schedule.patterns for schedule in evaluation.schedules]
        )
        evaluated = np.bincount(measured.ue, measured.weight, len(scheduled))
        return cls(scheduled, evaluated.astype(float))

    @property
    def misplaced(self) -> float:
        """Return the summed difference between the two shares, over the scheduled ones' sum."""
        return float(np.abs(self.evaluated - self.scheduled).sum() / self.scheduled.sum())

    @property
    def is_biased(self) -> bool:
        """Return whether the states are too few to stand for the schedules."""
        return self.misplaced > MOST_MISPLACED

    def rescaled(self, rate_mbps: Reals) -> Reals:
        """Return the rates [ue] that follow if each UE has its scheduled share.

        A UE that no state served is taken to get the mean rate of the others while it is served.
        """
        while_served_mbps = np.full(len(rate_mbps), rate_mbps.sum() / self.evaluated.sum())
        np.divide(rate_mbps, self.evaluated, out=while_served_mbps, where=self.evaluated > 0)
        return np.asarray(while_served_mbps * self.scheduled)


def bias_warning(shares: SharesServed, rate_mbps: Reals, *, sampled: bool) -> str:
    """Return the warning of a result whose states are too few."""
    levels = (0.5, 0.1)
    unbiased_mbps = np.quantile(shares.rescaled(rate_mbps), levels)
    median_bias_mbps, p10_bias_mbps = np.quantile(rate_mbps, levels) - unbiased_mbps
    mend = "Its errors include that. Use more states" if sampled else "Use a sample of states"
    return (
        "Too few joint states bias this result: the median is off by about "
        f"{median_bias_mbps:+z.1f} Mbit/s, and p10 by {p10_bias_mbps:+z.1f}. "
        f"{mend}, with --states."
    )
