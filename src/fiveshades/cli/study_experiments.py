"""From the flags of `fiveshades study` to the experiment that they ask for."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fiveshades.basics import InputError
from fiveshades.cli import policy_flags
from fiveshades.cli.output import err, say
from fiveshades.cli.policy_flags import listed
from fiveshades.model.evaluation import parse_states
from fiveshades.model.sharing import SHADES, Options, default_shades, make_policies
from fiveshades.scenario import Scenario, is_channel_file

if TYPE_CHECKING:
    from fiveshades.study.experiments import Experiment
    from fiveshades.study.sweep import SnapshotGrid, TimelinePlan

SENSITIVITY_SCENARIO = "paris-field"
TIMELINE_SCENARIO = "paris-traffic"
_SENSITIVITY_DEFAULTS = {"drops": 10, "states": "sample:50", "mu": []}
_REFERENCES = ("codebook", "central")  # the methods that run on single drops only
_FLAG_NAMES = {  # by a grid's field, where the flag that sets it has another name
    "shades": "shade",
    "duration_s": "duration",
    "loads_mbps": "load",
    "delays_s": "delay",
    "periods_s": "period",
    "budgets_bytes": "budget",
}
GridFields = dict[str, Any]


@dataclass(frozen=True)
class MethodFlags:
    """The flags of the options beyond the paper, as the user gave them."""

    objectives: list[str] | None
    adaptive: bool
    robust: bool
    protect: bool
    own_nulls: bool
    inr_caps: list[str] | None
    budgets: list[str] | None
    operator_shades: list[str] | None
    reciprocity: bool
    cheaters: list[str] | None
    private_shares: list[str] | None
    methods: list[str] | None
    sweeps: list[str] | None

    def variants(self, scenario: Scenario, *, all_together: bool) -> tuple[Options, ...]:
        """Return the options to compare with the paper's: all flags together, or each subset."""
        operators = [operator.name for operator in scenario.operators]
        cheaters = policy_flags.read_names(self.cheaters, operators)
        combine = policy_flags.chosen_methods if all_together else policy_flags.chosen_variants
        return combine(
            self.objectives,
            self.adaptive,
            self.inr_caps,
            self.budgets,
            (self.operator_shades, self.reciprocity, cheaters),
            self.robust,
            self.protect,
            self.own_nulls,
            self.private_shares,
        )

    def in_time(self, scenario: Scenario) -> tuple[Scenario, Options]:
        """Return the one method that every curve gets, and the scenario with any plug-in of it."""
        from fiveshades.study.sweep import read_method

        if self.sweeps:
            raise InputError(
                "--vary sweeps single drops, and not simulated time: give --set, and a folder to "
                "each value. --load, --delay and --period take several."
            )
        method = read_method(_only_value(self.methods, "--method") or "paper")
        if method.built_in in _REFERENCES:
            raise InputError(
                f"{method.built_in} does not run in simulated time: choose paper, tuned or a "
                "plug-in, or leave out --timeline and --load."
            )
        options = policy_flags.chosen_options(
            method=method.built_in,
            objective=_only_value(self.objectives, "--objective"),
            private_share=_only_value(self.private_shares, "--private-share"),
            adaptive=self.adaptive,
            robust=self.robust,
        )
        return method.applied_to(scenario), options


def _only_value(values: list[str] | None, flag: str) -> str | None:
    """Return a flag's value in a study in simulated time, which takes at most one."""
    distinct = set(listed(values))
    if len(distinct) > 1:
        raise InputError(
            f"--timeline gives every curve the same method: give one {flag}, and a folder to each."
        )
    return distinct.pop() if distinct else None


@dataclass(frozen=True)
class GridFlags:
    """The grid's fields that the user's flags set, by the kinds of study that have them.

    A grid is what a study sweeps, such as its drops, shades and values of mu.
    """

    common: GridFields
    snapshots: GridFields
    timelines: GridFields


def without_unset(**fields: Any) -> GridFields:
    """Return the fields whose flags were given: those that are neither None nor an empty list."""
    return {name: value for name, value in fields.items() if value not in (None, [])}


def snapshot_experiment(scenario: Scenario, flags: GridFlags, methods: MethodFlags) -> "Experiment":
    """Return the paper's study, which sweeps mu and the layers."""
    from fiveshades.study.experiments import SnapshotExperiment

    fields = snapshot_fields(scenario, flags)
    variants = methods.variants(scenario, all_together=False)
    defaults: GridFields = {}
    # A study of options or incentives is narrower by default: fewer shades, one L, no repeat with
    # the top-K estimator and no comparison of precoders.
    if variants or fields.get("incentives"):
        has_budget = any(options.budget_bytes for options in variants)
        defaults = {
            "shades": ["S0", "S3", "S3.5", "S4"] if has_budget else ["S0", "S3"],
            "layers": [scenario.scheduler.layers],
            "top_k": False,
            "sounding_drops": 0,
        }
    shades = fields.get("shades", [])
    main_shade_is_s3_5 = "S3" not in shades and max(shades, default="") == "S3.5"
    # `sounding_drops` is for comparing the two built-in precoders in the study's main shade. A
    # plug-in replaces them, and the per-PRB one cannot run S3.5.
    if scenario.precoder.plugin or main_shade_is_s3_5:
        fields["sounding_drops"] = 0
    return SnapshotExperiment(scenario, _snapshot_grid(defaults | fields | {"variants": variants}))


def sensitivity_experiment(
    scenario: Scenario, flags: GridFlags, methods: MethodFlags
) -> "Experiment":
    """Return the study that sweeps the scenario's field conditions, and nothing else."""
    from fiveshades.study.experiments import SensitivityExperiment

    fields = snapshot_fields(scenario, flags)
    variants = methods.variants(scenario, all_together=True)
    for name in ("top_k", "sounding_drops", "incentives"):
        if fields.get(name):
            raise InputError(
                f"{flag_name(name)} and --sensitivity are two studies: give one at a time."
            )
    for name in ("mu", "layers"):
        if len(fields.get(name, [])) > 1:
            raise InputError(
                f"--sensitivity does not sweep {flag_name(name)}: give one value, or none."
            )
    warn_of_sweep_once(flags, "--sensitivity")
    shades = fields.get("shades", SHADES)
    if set(shades) == {"S0"}:
        raise InputError("--sensitivity compares shades with S0: give a --shade from S1 to S4.")
    defaults = _SENSITIVITY_DEFAULTS | {"layers": [scenario.scheduler.layers]}
    fixed = {
        "shades": ["S0", *shades],
        "variants": variants,
        "top_k": False,
        "sounding_drops": 0,
        "sensitivity": True,
    }
    return SensitivityExperiment(scenario, _snapshot_grid(defaults | fields | fixed))


def timeline_experiment(scenario: Scenario, flags: GridFlags, methods: MethodFlags) -> "Experiment":
    """Return the study in simulated time, and warn of flags and settings with no effect in it."""
    from fiveshades.study.experiments import TimelineExperiment
    from fiveshades.study.sweep import TimelineGrid, checked_grid

    is_game = methods.operator_shades or methods.reciprocity or methods.cheaters
    if any(flags.snapshots.values()) or methods.inr_caps or is_game:
        raise InputError(
            "--timeline has each shade's own weights, and of the options only --objective, "
            "--adaptive, --robust, --budget, --protect, --own-nulls, --method and --private-share: "
            "leave out the other sweeps and options. For other layers, give --set "
            "scheduler.layers=N."
        )
    warn_of_sweep_once(flags, "--timeline")
    budgets_bytes = list(map(policy_flags.read_bytes, listed(methods.budgets)))
    fields = flags.common | flags.timelines
    scenario, method = methods.in_time(scenario)
    fields |= without_unset(budgets_bytes=budgets_bytes, protect=methods.protect, method=method)
    _check_steady_loads(scenario)
    if "shades" in fields:
        fields["shades"] = ["S0", *fields["shades"]]
    defaults: GridFields = {"shades": default_shades(method)}
    if method.has_rounds:  # which takes no budget
        defaults["budgets_bytes"] = ()
    grid = checked_grid(TimelineGrid, defaults | fields, flag_name)
    if len(grid.shades) < 2:
        raise InputError("--timeline compares shades with S0: give a --shade from S1 to S4.")
    if grid.loads_only and fields.keys() & {"periods_s", "budgets_bytes"}:
        raise InputError("--loads-only sweeps no exchange: leave out --period and --budget.")
    experiment = TimelineExperiment(scenario, grid)
    for warning in [*_idle_exchange_flags(experiment.plan, fields), *experiment.plan.warnings()]:
        say(f"Warning: {warning}", console=err)
    return experiment


def warn_of_sweep_once(flags: GridFlags, study: str) -> None:
    """Warn if --sweep-once is given to a study that sweeps no mu."""
    if "sweep_all_layers" in flags.snapshots:
        say(f"Warning: --sweep-once has no effect, since {study} sweeps no mu.", console=err)


def _check_steady_loads(scenario: Scenario) -> None:
    """Refuse a scenario in which a study cannot set the UEs' speed and load."""
    traffic = scenario.traffic
    if is_channel_file(scenario.scene.source):
        raise InputError("--timeline moves the UEs, which a channel file cannot: give a scene.")
    if traffic.arrivals or traffic.changes or traffic.model == "full" or not traffic.load_mbps:
        raise InputError(
            "--timeline sweeps steady loads: set traffic.model to ftp3 or constant with a load "
            "above 0, and leave out traffic.arrivals and traffic.changes."
        )


def _idle_exchange_flags(plan: "TimelinePlan", fields: GridFields) -> list[str]:
    """Return a warning if flags describe an exchange that the study does not sweep."""
    if plan.shades_with_exchange or not fields.keys() & {"delays_s", "periods_s", "budgets_bytes"}:
        return []
    if plan.grid.loads_only:
        return ["with --loads-only, --delay only sets the warm-up."]
    return [
        "S0 and S1 exchange nothing, so --period and --budget have no effect, and --delay only "
        "sets the warm-up. Add a --shade from S2 to S4."
    ]


def snapshot_fields(scenario: Scenario, flags: GridFlags) -> GridFields:
    """Return the fields that the flags set in a study of snapshots."""
    if flags.timelines:
        raise InputError(
            "--duration, --load, --loads-only, --delay and --period go with --timeline."
        )
    fields = flags.common | flags.snapshots
    if is_channel_file(scenario.scene.source):
        say("A channel file is one drop, so the study has one, and no intervals.", console=err)
        fields |= {"drops": 1, "sounding_drops": 0}
    return fields


def _snapshot_grid(fields: GridFields) -> "SnapshotGrid":
    from fiveshades.study.sweep import SnapshotGrid, checked_grid

    grid = checked_grid(SnapshotGrid, fields, flag_name)
    parse_states(grid.states)
    for options in grid.variants:
        make_policies(grid.shades[::-1], None, None, options)  # refuses an option no shade has
    return grid


def flag_name(field: str) -> str:
    """Return the flag that sets a grid's field."""
    return "--" + _FLAG_NAMES.get(field, field.replace("_", "-"))
