"""What `robust` does for UEs that move and arrays with calibration errors.

It prints a table of docs/field-results.md: robust.py TABLE SCENARIO FIRST_SEED DROPS [STATES]
"""

import sys

import numpy as np

from common import header, row
from drops import pooled
from fiveshades.model.sharing import describe, make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import load_scenario, with_settings
from fiveshades.simulation import Job, Simulation

MOVED = {"ues.speed_kmh": 30, "sounding.age_s": 0.12, "ues.indoor_share": 0}
ERRORS = {"radio.calibration_error_deg": 5, "radio.calibration_error_db": 0}
CAP, FAIR, ROBUST = {"inr_cap_db": 20}, {"objective": "proportional-fair"}, {"robust": True}
TABLES = {  # settings, and each row's shade and options
    "cap": (MOVED | ERRORS, [("S3", {}), ("S3", CAP), ("S3", CAP | ROBUST)]),
    "fair": (MOVED | ERRORS, [("S3", FAIR), ("S3", FAIR | ROBUST)]),
}


table, name, first, drops, *states = sys.argv[1:] or ("fair", "paris", 10, 10)
settings, rows = TABLES[table]
scenario = with_settings(load_scenario(name), settings)
world = make_drop_generator(scenario, open_source(scenario))
jobs = [Job(make_policy(shade, options=options), *states) for shade, options in rows]
by_drop = [
    [outcome.result for outcome in Simulation(scenario, world.drop(seed)).evaluate(jobs)]
    for seed in range(int(first), int(first) + int(drops))
]

header("Row", "p10", "Median", "Median against the first row, %", "Within the cap, %", "Worst, dB")
medians = []
for results in zip(*by_drop, strict=True):
    rates = [[ue.rate_mbps for ue in result.ues] for result in results]
    medians.append(pooled(rates, np.median))
    caps = [result.cap for result in results if result.cap]
    row(
        f"{results[0].shade}, " + (describe(results[0]) or "the paper's"),
        pooled(rates, lambda values: np.quantile(values, 0.1)).text(),
        medians[-1].text(0),
        medians[-1].gain_percent(medians[0]).text(0) if len(medians) > 1 else "",
        pooled([100 * cap.compliance for cap in caps], np.mean).text() if caps else "",
        f"{max(cap.worst_inr_db for cap in caps):.0f}" if caps else "",
    )
