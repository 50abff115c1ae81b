"""Why the weakest UEs starve in S3: the paper's method, with one suspect removed at a time."""

import pandas as pd

from common import print_header, print_row
from fiveshades import study

SEEDS = range(5)
STARVING_MBPS = 5
CLEAN_SOUNDINGS = {"sounding.power_mw": 2e5}
SHALLOW_NULLS = {"precoder.regularization_scale": 10_000}
SUSPECTS = {
    "none": {},
    # Clean soundings also remove the noise that regularizes the nulls, so lambda makes up for it.
    "sounding noise: 30 dB less": CLEAN_SOUNDINGS | {"precoder.regularization_scale": 40},
    "over-nulling: lambda 40 dB up": SHALLOW_NULLS,
    "both of these": CLEAN_SOUNDINGS | SHALLOW_NULLS,
    "equal power and pairing: one UE per BS": {"scheduler.layers": 1},
}


def ues_in_s3(settings: dict) -> pd.DataFrame:
    """Return a row for each UE of each drop."""
    results = [study.run(shades="S3", seed=seed, settings=settings)["S3"] for seed in SEEDS]
    return pd.concat([result.ue_frame() for result in results], ignore_index=True)


def main() -> None:
    """Print the rates of all UEs, and the medians of those that starve with nothing removed."""
    print_header(
        "Removed", "p10", "Median", "Their SNR, dB", "Their INR, dB", "Their share", "Their rate"
    )
    is_starving = None
    for suspect, settings in SUSPECTS.items():
        ues = ues_in_s3(settings)
        if is_starving is None:
            is_starving = ues.rate_mbps < STARVING_MBPS
        starving = ues[is_starving].median(numeric_only=True)
        print_row(
            suspect,
            f"{ues.rate_mbps.quantile(0.1):.1f}",
            f"{ues.rate_mbps.median():.1f}",
            f"{starving.snr_db:.1f}",
            f"{starving.inr_db:.1f}",
            f"{starving.scheduled_share:.0%}",
            f"{starving.rate_mbps:.1f}",
        )
    share = is_starving.mean()
    print(f"They are the {share:.0%} of UEs below {STARVING_MBPS} Mbit/s in the first row.")


if __name__ == "__main__":
    main()
