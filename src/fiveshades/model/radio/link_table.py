"""The MCSs of PDSCH table 2 (TS 38.214, table 5.1.3.1-2), with Sionna's betas and error curves.

The figures are from Sionna 2.2.0 (see NOTICE). A slow test derives them again from its files.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fiveshades.basics import Ints, Reals

STEP_DB = 30 / 19  # between the SNRs that Sionna simulated


@dataclass(frozen=True)
class Mcs:
    """A modulation and coding scheme, and how its 2,000-bit code blocks fare in white noise."""

    modulation_bits: int
    rate_1024: float  # the code rate, times 1024
    beta: float  # of `link.effective_sinr`
    fails_db: float  # the highest SNR at which every block failed
    # At 1, 2, ... times `STEP_DB` above `fails_db`. One step after the last, no block failed.
    error_rates: tuple[float, ...]
    least_error_rate: float  # the least rate that the simulation could tell from 0

    @property
    def bits(self) -> float:
        """Return the bits of information in a resource element."""
        return self.modulation_bits * self.rate_1024 / 1024

    def code_block_error_rate(self, snr_db: Reals) -> Reals:
        """Return the share of code blocks that fail, interpolated in log(rate) between the steps.

        As in Sionna, a hundredth of the least rate stands for 0.
        """
        rates = [1, *self.error_rates, self.least_error_rate / 100]
        steps_db = self.fails_db + STEP_DB * np.arange(len(rates))
        rate = np.exp(np.interp(snr_db, steps_db, np.log(rates)))
        return np.where(rate < self.least_error_rate, 0, rate)


_FROM_MCS_2 = (
    Mcs(2, 308, 1.67, -3.421, (0.39,), 0.0003333),
    Mcs(2, 449, 1.73, -1.842, (0.9983,), 0.0003333),
    Mcs(2, 602, 1.79, 1.316, (), 0.001),
    Mcs(4, 378, 4.27, 2.895, (0.008333,), 0.003),
    Mcs(4, 434, 4.71, 2.895, (0.9633,), 0.0003333),
    Mcs(4, 490, 5.16, 4.474, (0.1,), 0.0003333),
    Mcs(4, 553, 5.66, 6.053, (), 0.0006667),
    Mcs(4, 616, 6.16, 6.053, (0.685,), 0.0003333),
    Mcs(4, 658, 6.5, 7.632, (0.0003333,), 0.0003333),
    Mcs(6, 466, 10.97, 7.632, (0.8129,), 0.0003333),
    Mcs(6, 517, 12.92, 9.211, (0.066,), 0.0003333),
    Mcs(6, 567, 14.96, 9.211, (0.9983,), 0.0006667),
    Mcs(6, 616, 17.06, 10.789, (0.4718, 0.0003333), 0.0003333),
    Mcs(6, 666, 19.33, 12.368, (0.01267,), 0.002),
    Mcs(6, 719, 21.85, 12.368, (0.86, 0.0003333), 0.0003333),
    Mcs(6, 772, 24.51, 13.947, (0.1023,), 0.0006667),
    Mcs(6, 822, 27.14, 13.947, (0.99, 0.0006667), 0.0006667),
    Mcs(6, 873, 29.94, 15.526, (0.6525,), 0.0003333),
    Mcs(8, 682.5, 56.48, 17.105, (0.07533,), 0.0006667),
    Mcs(8, 711, 65.0, 17.105, (0.4791,), 0.0003333),
    Mcs(8, 754, 78.58, 18.684, (0.038,), 0.0003333),
    Mcs(8, 797, 92.48, 18.684, (0.945, 0.001333), 0.0003333),
    Mcs(8, 841, 106.27, 20.263, (0.348, 0.0003333), 0.0003333),
    Mcs(8, 885, 118.74, 21.842, (0.037,), 0.008667),
    Mcs(8, 916.5, 126.36, 21.842, (0.8014, 0.0006667), 0.0006667),
    Mcs(8, 948, 132.54, 23.421, (0.1503,), 0.008333),
)


def _repeated(rate_1024: float, beta: float) -> Mcs:
    """Return an MCS below rate 1/5, for which Sionna has no curve.

    Such an MCS repeats MCS 2's coded bits, and so needs the same energy per bit. Its curve is thus
    MCS 2's, shifted by the ratio of the code rates.
    """
    base = _FROM_MCS_2[0]
    shift_db = 10 * math.log10(rate_1024 / base.rate_1024)
    return replace(base, rate_1024=rate_1024, beta=beta, fails_db=base.fails_db + shift_db)


MCS_TABLE = (_repeated(120, 1.6), _repeated(193, 1.63), *_FROM_MCS_2)

# The points of the longest curve: its `error_rates`, the 1 before them and the floor after them.
_STEPS = 2 + max(len(mcs.error_rates) for mcs in MCS_TABLE)
_FAILS_DB = np.array([mcs.fails_db for mcs in MCS_TABLE])
_LEAST_RATES = np.array([mcs.least_error_rate for mcs in MCS_TABLE])


def _padded_curve(mcs: Mcs) -> Reals:
    """Return an MCS's error rates at `_STEPS` + 1 steps from `fails_db` on."""
    rates = np.full(_STEPS + 1, mcs.least_error_rate / 100)
    rates[: 1 + len(mcs.error_rates)] = [1, *mcs.error_rates]
    return rates


_LOG_RATES = np.log([_padded_curve(mcs) for mcs in MCS_TABLE])  # [mcs, step]


def code_block_error_rates(mcs: Ints, snr_db: Reals) -> Reals:
    """Return `Mcs.code_block_error_rate` for samples that each have their own MCS."""
    fraction, whole_steps = np.modf(((snr_db - _FAILS_DB[mcs]) / STEP_DB).clip(0, _STEPS - 1))
    step = whole_steps.astype(int)
    before = _LOG_RATES[mcs, step]
    after = _LOG_RATES[mcs, step + 1]
    rate = np.exp(before + fraction * (after - before))
    return np.where(rate < _LEAST_RATES[mcs], 0, rate)
