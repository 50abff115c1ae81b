"""The in-process API for notebooks."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fiveshades.assembly import Mode, check_has_all_links, check_size, timed, with_load
from fiveshades.basics import default_threads
from fiveshades.model.evaluation import (
    DEFAULT_STATES,
    Result,
    UeExplanation,
    check_order,
    worst_first,
)
from fiveshades.model.sharing import SHADES, make_options, make_policies
from fiveshades.model.timeline import TimelineResult
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import (
    DEFAULT_SCENARIO,
    Scenario,
    channel_file_notes,
    load_scenario,
    with_paths_from,
    with_settings,
)
from fiveshades.simulation import (
    Job,
    Simulation,
    check_explainable,
    drop_arrays,
    explain_drop,
    run_timelines,
    simulation_of,
    timeline_runs,
)
from fiveshades.xapp.host import close_plugins

if TYPE_CHECKING:
    import pandas


def _chosen(scenario: str | Path, settings: dict[str, Any] | None) -> Scenario:
    chosen = with_settings(load_scenario(scenario), settings or {})
    for note in channel_file_notes(chosen):
        logging.getLogger("fiveshades").warning(note)  # shown unless the caller hides it
    return chosen


def _listed(shades: Iterable[str] | None) -> list[str]:
    """Return the names of shades as a list, also if one name was given alone."""
    return [shades] if isinstance(shades, str) else list(shades or [])


def _simulation(
    chosen: Scenario, seed: int, mode: Mode, states: str, cluster: str | None
) -> Simulation:
    check_size(chosen, mode, states, len(SHADES), default_threads())
    drops = make_drop_generator(chosen, open_source(chosen, cluster=cluster))
    return simulation_of(chosen, drops.drop(seed), cluster)


def run(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    shades: Iterable[str] | None = None,
    mu: float | None = None,
    xi: float | None = None,
    seed: int = 0,
    states: str = DEFAULT_STATES,
    settings: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    cluster: str | None = None,
) -> dict[str, Result]:
    """Return what `fiveshades run` gives, by shade.

    Args:
        scenario: A built-in scenario's name, by default `paris`, or a scenario or channel file.
        shades: Such as `["S1", "S3"]`. By default the paper's five.
        mu: The weight of an operator's own victims. By default the shade's.
        xi: The weight of foreign victims. By default the shade's.
        seed: Of the drop.
        states: The joint states to evaluate: `sample:200` by default, or `top:K` or `all`.
        settings: Changes to the scenario, such as `{"scheduler.layers": 2}`. `None` unsets
            an optional setting of `sounding`, `tracing`, `reach`, `traffic`, `protection`, an
            operator or an incumbent, and keeps any other.
        options: Those of `PUT /v1/shade`, such as `{"objective": "proportional-fair"}`.
        cluster: The address of a Dask scheduler, whose workers do the tracing and the drop.
    """
    jobs = [Job(policy, states) for policy in make_policies(_listed(shades), mu, xi, options)]
    try:
        simulation = _simulation(_chosen(scenario, settings), seed, "run", states, cluster)
        return {outcome.result.shade: outcome.result for outcome in simulation.evaluate(jobs)}
    finally:
        close_plugins()


def explain(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    ues: Iterable[int] | int | None = None,
    sort: str = "rate_mbps",
    shades: Iterable[str] | None = None,
    mu: float | None = None,
    xi: float | None = None,
    seed: int = 0,
    states: str = DEFAULT_STATES,
    settings: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    cluster: str | None = None,
) -> dict[int, UeExplanation]:
    """Return what `fiveshades explain --ue` gives, by the UE's number and with the worst first.

    `ues` are by default all. `sort` is `rate_mbps`, `scheduled_share`, `snr_db`, `sinr_db`,
    `inr_db` or `ue`. The last of the `shades` is explained, and an explanation's own `shades` has
    the UE's figures in each. The other arguments are those of `run`.
    """
    policies = make_policies(_listed(shades), mu, xi, options)
    chosen = _chosen(scenario, settings)
    numbers = [] if ues is None else list(ues) if isinstance(ues, Iterable) else [ues]
    check_order(sort)
    check_explainable(chosen, policies, numbers)
    try:
        simulation = _simulation(chosen, seed, "explain", states, cluster)
        explained_drop = explain_drop(simulation, policies, states, numbers)
    finally:
        close_plugins()
    listed = worst_first(explained_drop.explained.result.ues, sort)
    return {
        ue.ue: explained_drop.explain(ue.ue) for ue in listed if ues is None or ue.ue in numbers
    }


def simulate(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    shades: Iterable[str] | None = None,
    duration_s: float = 1,
    load_mbps: float | None = None,
    toggles: Mapping[float, str] | None = None,
    mu: float | None = None,
    xi: float | None = None,
    seed: int = 0,
    settings: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> dict[str, TimelineResult]:
    """Return what `fiveshades simulate` gives, by the shade that each timeline begins in.

    `load_mbps` is offered to each UE, and `toggles` are such as `{0.5: "S3"}`, by time in seconds.
    With those, `shades` is by default S0 alone. The other arguments are those of `run`.
    """
    chosen = with_load(_chosen(scenario, settings), load_mbps)
    runs = timeline_runs(
        chosen, _listed(shades), mu, xi, make_options(options), (toggles or {}).items(), duration_s
    )
    try:
        results = run_timelines(runs, open_source(timed(chosen)), seed, duration_s)
    finally:
        close_plugins()
    return {
        timeline_run.policy.shade: result
        for timeline_run, result in zip(runs, results, strict=True)
    }


def compare(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    folder: str | Path,
    methods: Iterable[str] = ("paper",),
    vary: Mapping[str, Iterable[Any]] | None = None,
    shades: Iterable[str] = ("S0", "S3"),
    drops: int = 20,
    first_seed: int = 0,
    states: str = DEFAULT_STATES,
    settings: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> "pandas.DataFrame":
    """Write the folder of `fiveshades study --method --vary`, and return its `methods.csv`.

    `methods` are such as `["tuned", "scheduler=mine.py:schedule"]`, and `vary` is such as
    `{"scheduler.layers": [2, 4], "private_share": [0, "bargain"]}`. Each of the `options` goes to
    the methods that take it. A study in `folder` is resumed. The other arguments are those of
    `run`.
    """
    import pandas

    from fiveshades.study.experiments import ComparisonExperiment, run_experiment
    from fiveshades.study.report import TABLE_FILE
    from fiveshades.study.sweep import (
        ComparisonGrid,
        StudyFolder,
        check_not_swept,
        checked_grid,
        in_this_process,
        read_method,
        sweep_of,
    )

    fields = {
        "methods": [read_method(text) for text in _listed(methods)],
        "sweeps": [sweep_of(key, values) for key, values in (vary or {}).items()],
        "shades": [shade.upper() for shade in _listed(shades)],
        "drops": drops,
        "first_seed": first_seed,
        "states": states,
        "options": options or {},
    }
    grid = checked_grid(ComparisonGrid, fields)
    check_not_swept(settings or {}, grid.sweeps)
    chosen = with_paths_from(_chosen(scenario, settings), Path.cwd())
    experiment = ComparisonExperiment(chosen, grid)
    experiment.check_memory(cores=1)
    study_folder = StudyFolder(Path(folder))
    no_progress = nullcontext(lambda done, total: None)
    try:
        summary = run_experiment(
            experiment, study_folder, in_this_process, open_source, no_progress
        )
    finally:
        close_plugins()
    for text in (*dict.fromkeys(study_folder.notes), *summary.report.warnings):
        logging.getLogger("fiveshades").warning(text)
    # Only an empty field is missing, and not a swept `null` or an operator called NA.
    return pandas.read_csv(study_folder.path / TABLE_FILE, keep_default_na=False, na_values=[""])


def drop(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    seed: int = 0,
    settings: dict[str, Any] | None = None,
    cluster: str | None = None,
) -> dict[str, Any]:
    """Return the arrays that `fiveshades export` writes. The arguments are those of `run`."""
    chosen = _chosen(scenario, settings)
    try:
        return drop_arrays(_simulation(chosen, seed, "export", DEFAULT_STATES, cluster))
    finally:
        close_plugins()


def tf_dataset(
    scenario: str | Path = DEFAULT_SCENARIO,
    *,
    seeds: Iterable[int] = range(20),
    settings: dict[str, Any] | None = None,
    cluster: str | None = None,
) -> Any:
    """Return drops as a `tf.data.Dataset`, made on demand. It needs the `tensorflow` extra.

    An element is one BS of one drop: `channel` and `estimate` (complex64 [ue, prb, antenna]),
    `serving_bs` and `ue_operator` [ue], and the scalars `seed`, `bs`, `operator` and `antennas`.
    Zeros follow a smaller array's antennas. If UEs have several, `channel` ends in `ue_antenna`.
    """
    from fiveshades.study.dataset import make_dataset

    chosen = _chosen(scenario, settings)
    check_has_all_links(chosen)
    return make_dataset(
        make_drop_generator(chosen, open_source(chosen, cluster=cluster)), list(seeds)
    )
