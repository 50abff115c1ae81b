"""Why the weakest UEs starve in S3: the paper's method, with one suspect removed at a time."""

import numpy as np

from common import header, row
from fiveshades.study import run

SEEDS, STARVING_MBPS = range(5), 5
# Clean soundings also take away the noise that regularizes the nulls, so lambda makes up for that.
CLEAN, FLOOR_SCALE, SHALLOW = {"sounding.power_mw": 2e5}, 40, 10_000
SUSPECTS = {
    "none": {},
    "sounding noise: 30 dB less": CLEAN | {"precoder.regularization_scale": FLOOR_SCALE},
    "over-nulling: lambda 40 dB up": {"precoder.regularization_scale": SHALLOW},
    "both of these": CLEAN | {"precoder.regularization_scale": SHALLOW},
    "equal power and pairing: one UE per BS": {"scheduler.layers": 1},
}


def main() -> None:
    header(
        "Removed", "p10", "Median", "Their SNR, dB", "Their INR, dB", "Their share", "Their rate"
    )
    starving = None
    for name, settings in SUSPECTS.items():
        results = [run(shades="S3", seed=seed, settings=settings)["S3"] for seed in SEEDS]
        figures = [
            (u.rate_mbps, u.snr_db, u.inr_db, u.scheduled_share) for r in results for u in r.ues
        ]
        ues = np.array(figures, dtype=float)
        if starving is None:
            starving = ues[:, 0] < STARVING_MBPS
        rate, snr, inr, share = np.nanmedian(ues[starving], axis=0)
        overall = np.quantile(ues[:, 0], [0.1, 0.5])
        row(name, *(f"{x:.1f}" for x in (*overall, snr, inr)), f"{share:.0%}", f"{rate:.1f}")
    print(
        f"They are the {starving.mean():.0%} of UEs below {STARVING_MBPS} Mbit/s in the first row."
    )


if __name__ == "__main__":
    main()
