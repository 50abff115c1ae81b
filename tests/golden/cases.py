"""The cases whose results are frozen. Each is one call of the public API, on six BSs.

To add one, give it a line in `QUICK` or `SLOW`, and run `python -m tests.golden.record`.

Another processor rounds differently, and where the scheduler's search meets a tie it can then end
at another, equally good schedule. A case has a `seed` of its own if its default one has such a tie.
"""

from functools import partial
from pathlib import Path
from typing import Any

from fiveshades import study

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"
INCUMBENTS = HERE / "small-incumbents.yaml"

FAST = {"precoder.engine": "fast"}
COARSE = {"precoder.engine": "coarse"}
PER_PRB = {"precoder.kind": "per-prb"}
REACH = FAST | {"reach.min_snr_db": -10, "reach.radius_m": 300}
FIELD = {
    "ues.indoor_share": 0.3,
    "ues.speed_kmh": 30,
    "radio.tx_power_dbm": 44,
    "radio.calibration_error_deg": 5,
    "radio.calibration_error_db": 0.5,
    "sounding.age_s": 0.02,
    "sounding.sequences": 12,
    "link.model": "nr",
}
ROUND_ROBIN = {"scheduler.plugin": f"{EXAMPLES / 'round_robin.py'}:schedule"}
ZERO_FORCING = {"precoder.plugin": f"{EXAMPLES / 'regularized_zero_forcing.py'}:precode"}
CLOCKS = {"timeline.ric_period_s": 0.04, "sounding.period_s": 0.04}
FTP = {"traffic.load_mbps": 60, "traffic.file_bytes": 200_000}
FULL = {"traffic.model": "full"}
DRIVING = {"ues.speed_kmh": 120, "timeline.handover_margin_db": 0, "link.model": "nr"}


def run(shade, settings=None, *, scenario="paris-small", seed=1, mu=None, xi=None, **options):
    """Return a case of the snapshot driver. Other keywords are options."""
    return partial(
        study.run,
        scenario,
        shades=[shade],
        seed=seed,
        states="sample:40",
        mu=mu,
        xi=xi,
        settings=settings or {},
        options=options,
    )


def simulate(shade, settings=None, *, scenario="paris-small", seed=0, toggles=None, **options):
    """Return a case of the timeline driver, long enough for three decisions of each RIC."""
    settings = settings or {}
    traffic = {} if "traffic.model" in settings else FTP
    return partial(
        study.simulate,
        scenario,
        shades=[shade],
        seed=seed,
        duration_s=0.12,
        toggles=toggles,
        settings=CLOCKS | traffic | settings,
        options=options,
    )


QUICK = {
    "run-S0": run("S0"),
    "run-S1": run("S1"),
    "run-S2": run("S2"),
    "run-S3": run("S3"),
    "run-S3.5": run("S3.5"),
    "run-S4": run("S4"),
    "run-S0-own-nulls": run("S0", own_nulls=True),
    "run-S3-fast": run("S3", FAST),
    "run-S4-fast": run("S4", FAST),
    "run-S3-per-prb": run("S3", PER_PRB),
    "run-S3-proportional-fair": run("S3", objective="proportional-fair"),
    "run-S3-adaptive": run("S3", adaptive=True),
    "run-S3-inr-cap": run("S3", inr_cap_db=20),
    "run-S4-budget": run("S4", budget_bytes=2000),
    "run-S3-cheater": run("S3", cheaters=["A"]),
    "run-S3-field-robust": run("S3", FIELD, robust=True),
    "run-S3-protect": run("S3", scenario=INCUMBENTS, protect=True),
    "simulate-S0": simulate("S0"),
    "simulate-S3": simulate("S3"),
    "simulate-S4-driving": simulate("S4", DRIVING),
    "simulate-toggles": simulate("S1", toggles={0.04: "S2", 0.08: "S3.5"}),
}
SLOW = {
    "run-S2-weights": run("S2", mu=2, xi=0.01),
    "run-S0-fast": run("S0", FAST),
    "run-S0-fast-own-nulls": run("S0", FAST, own_nulls=True),
    "run-S1-fast": run("S1", FAST),
    "run-S2-fast": run("S2", FAST),
    "run-S3.5-fast": run("S3.5", FAST),
    "run-S3-coarse": run("S3", COARSE),
    "run-S4-coarse": run("S4", COARSE),
    "run-S1-per-prb": run("S1", PER_PRB),
    "run-S4-per-prb": run("S4", PER_PRB),
    "run-S0-proportional-fair": run("S0", objective="proportional-fair", own_nulls=True),
    "run-S3-max-min-rate": run("S3", objective="max-min-rate"),
    "run-S2-adaptive": run("S2", adaptive=True),
    "run-S4-adaptive-fast": run("S4", FAST, adaptive=True),
    "run-S4-inr-cap-robust": run("S4", FIELD, inr_cap_db=15, robust=True),
    "run-S3-budget": run("S3", budget_bytes=1500),
    "run-S3-operator-shades": run("S3", operator_shades={"A": "S1", "B": "S4"}),
    "run-S3-reciprocity": run("S3", operator_shades={"A": "S1"}, reciprocity=True),
    "run-S4-cheater-fast": run("S4", FAST, cheaters=["B"]),
    "run-S3-field": run("S3", FIELD),
    "run-S3-two-antennas": run("S3", {"ues.antennas": 2}),
    "run-S4-four-antennas-fast": run("S4", FAST | {"ues.antennas": 4}),
    "run-S3-reach": run("S3", REACH),
    "run-S4-reach": run("S4", REACH),
    "run-S3-exact-pricing": run("S3", {"scheduler.pricing": "exact"}),
    "run-S3-scheduler-plugin": run("S3", ROUND_ROBIN),
    "run-S3-precoder-plugin": run("S3", ZERO_FORCING),
    "run-S3-incumbents": run("S3", scenario=INCUMBENTS),
    "run-S0-protect": run("S0", scenario=INCUMBENTS, protect=True),
    "run-S4-protect-fast": run("S4", FAST, scenario=INCUMBENTS, protect=True),
    "run-S3-protect-per-prb": run("S3", PER_PRB, scenario=INCUMBENTS, protect=True),
    "run-S3-protect-adaptive": run("S3", scenario=INCUMBENTS, protect=True, adaptive=True),
    "simulate-S1": simulate("S1"),
    "simulate-S2": simulate("S2"),
    "simulate-S3.5": simulate("S3.5"),
    "simulate-S4": simulate("S4"),
    "simulate-S0-own-nulls": simulate("S0", own_nulls=True),
    "simulate-S3-coarse": simulate("S3", COARSE),
    "simulate-S3-full": simulate("S3", FULL),
    "simulate-S4-full": simulate("S4", FULL),
    "simulate-S3-constant": simulate("S3", {"traffic.model": "constant"}),
    "simulate-S3-driving": simulate("S3", DRIVING),
    "simulate-S3-field": simulate("S3", FIELD, seed=1),
    "simulate-S3-two-antennas": simulate("S3", {"ues.antennas": 2}),
    "simulate-S4-delay": simulate("S4", {"timeline.broker_delay_s": 0.02}),
    "simulate-S4-budget": simulate("S4", budget_bytes=2000),
    "simulate-S3-cheater": simulate("S3", seed=2, cheaters=["A"]),
    "simulate-S3-reciprocity": simulate("S3", operator_shades={"A": "S1"}, reciprocity=True),
    "simulate-S3-adaptive": simulate("S3", adaptive=True),
    "simulate-S3-proportional-fair": simulate("S3", objective="proportional-fair"),
    "simulate-S4-max-min-rate": simulate("S4", objective="max-min-rate"),
    "simulate-S3-field-robust": simulate("S3", FIELD, robust=True),
    "simulate-S3-inr-cap": simulate("S3", inr_cap_db=15),
    "simulate-S4-cheater-audit": simulate("S4", FULL, cheaters=["B"]),
    "simulate-S3-scheduler-plugin": simulate("S3", ROUND_ROBIN),
    "simulate-S3-precoder-plugin": simulate("S3", ZERO_FORCING),
    "simulate-S3-incumbents": simulate("S3", scenario=INCUMBENTS, seed=2),
    # Deep nulls magnify rounding, and a file would then end in another slot: hence full buffers.
    "simulate-S3-protect": simulate("S3", FULL, seed=1, scenario=INCUMBENTS, protect=True),
    "simulate-toggles-protect": simulate(
        "S0", FULL, seed=1, scenario=INCUMBENTS, toggles={0.06: "S4"}, protect=True
    ),
}
CASES = QUICK | SLOW


def compute(name: str, more_settings: dict[str, Any] | None = None) -> dict[str, Any]:
    """Return the whole result of a case, as `--json` prints it."""
    case = CASES[name]
    (result,) = case(settings=case.keywords["settings"] | (more_settings or {})).values()
    return result.model_dump(mode="json")
