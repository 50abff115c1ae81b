"""The settings of a scenario that cannot act, given its other settings, the mode and the options.

They are warned of and not refused, since one scenario file serves every mode.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import BaseModel

from fiveshades.model.sharing import PAPER, Options
from fiveshades.scenario import UMA, Scenario, is_channel_file, tdd_pattern_of

# These are the only keys of `tracing` that act under `UMA`, 3GPP's statistical channel model.
_UMA_READS = ("pool_points", "seed")


@dataclass(frozen=True)
class _Rule:
    """Settings that are idle while a condition holds.

    A setting is `section.key` or a whole section, and `operators.key` is every operator's.
    """

    holds: object  # the condition, by its truth value
    settings: tuple[str, ...]
    reason: str


def _source_rules(scenario: Scenario) -> Iterator[_Rule]:
    """Yield the rules on settings that the scenario's source of channels does not read."""
    is_file = is_channel_file(scenario.scene.source)
    materials = ("scene.material", "scene.materials")
    rays = (
        f"tracing.{key}" for key in type(scenario.tracing).model_fields if key not in _UMA_READS
    )
    yield _Rule(
        is_file,
        (*materials, "tracing", "ues.height_m", "ues.min_path_gain_db"),
        "a channel file has its own channels and UEs",
    )
    yield _Rule(
        is_file,
        ("radio.row_spacing", "radio.electrical_tilt_deg"),
        "a channel file has the channels of its own arrays",
    )
    yield _Rule(scenario.scene.source == UMA, (*materials, *rays), f"{UMA} traces no rays")
    yield _Rule(not is_file, ("channels",), "scene.source is no channel file")
    yield _Rule(scenario.scene.source != UMA, ("uma",), f"scene.source is not {UMA}")
    yield _Rule(
        scenario.has_floors and not scenario.has_building_types,
        ("ues.high_loss_share",),
        "below 6 GHz, uma.floors gives every building the same wall",
    )
    yield _Rule(
        scenario.has_floors and scenario.ues.indoor_share == 1,
        ("ues.height_m",),
        "every UE is on a floor, as ues.indoor_share is 1",
    )


def _default_rules(scenario: Scenario) -> Iterator[_Rule]:
    """Yield the rules on values that every operator or every sector replaces with its own."""
    operators = scenario.operators
    sectors = [(o, sector) for o in operators for site in o.sites for sector in site.sectors]
    for setting, own_key in (
        ("radio.array_rows", "array_rows"),
        ("radio.array_columns", "array_columns"),
        ("ues.per_sector", "ues_per_sector"),
        ("traffic.load_mbps", "load_mbps"),
    ):
        is_replaced = all(getattr(operator, own_key) is not None for operator in operators)
        yield _Rule(is_replaced, (setting,), f"every operator has its own {own_key}")
    yield _Rule(
        all(o.tx_power_dbm is not None or sector.tx_power_dbm is not None for o, sector in sectors),
        ("radio.tx_power_dbm",),
        "every sector or its operator has its own tx_power_dbm",
    )
    yield _Rule(
        all(s.tx_power_dbm is not None for o, s in sectors if o.tx_power_dbm is not None),
        ("operators.tx_power_dbm",),
        "each of the operator's sectors has its own tx_power_dbm",
    )


def _radio_rules(scenario: Scenario, options: Options) -> Iterator[_Rule]:
    ues = scenario.ues
    yield _Rule(
        not ues.indoor_share,
        ("ues.high_loss_share", "ues.indoor_speed_kmh", "uma.floors"),
        "no UE is indoors, as ues.indoor_share is 0",
    )
    yield _Rule(not ues.speed_kmh, ("ues.indoor_speed_kmh",), "no UE moves, as ues.speed_kmh is 0")
    yield _Rule(ues.antennas == 1, ("sounding.antenna_switching",), "a UE has only one antenna")
    yield _Rule(
        scenario.radio.subarray_rows == 1,
        ("radio.electrical_tilt_deg",),
        "each element has a chain of its own, as radio.subarray_rows is 1",
    )
    yield _Rule(
        scenario.sounding.sequences is None,
        ("sounding.coordinated",),
        "each UE has a pilot of its own without sounding.sequences",
    )
    yield _Rule(
        len(scenario.operators) == 1,
        ("sounding.coordinated", "sounding.foreign_penalty_db", "operators.band_share"),
        "there is only one operator",
    )
    yield _Rule(
        len(scenario.operators) == 1,
        ("radio.aclr_db", "radio.acs_db"),
        "there is only one operator",
    )
    yield _Rule(
        "S" not in scenario.radio.tdd_pattern,
        ("radio.special_slot",),
        "radio.tdd_pattern has no special slot",
    )
    yield _Rule(ues.streams == 1, ("reports.rank_margin_db",), "a UE gets only one stream")
    yield _Rule(
        ues.streams == 1
        and scenario.reports.weak_sounding_db is None
        and options.method == "paper",
        ("reports.delay_s",),
        "UEs report only with ues.streams or reports.weak_sounding_db",
    )
    yield _Rule(not ues.speed_kmh, ("reports.delay_s",), "no UE moves, as ues.speed_kmh is 0")
    yield _Rule(
        scenario.link.model != "nr",
        ("link.overhead", "link.bler_target", "timeline.ideal_link"),
        "link.model is not nr",
    )


def _method_rules(scenario: Scenario, options: Options) -> Iterator[_Rule]:
    scheduler = scenario.scheduler
    precoder = scenario.precoder
    yield _Rule(not scheduler.plugin, ("scheduler.plugin_timeout_s",), "there is no such plug-in")
    yield _Rule(not precoder.plugin, ("precoder.plugin_timeout_s",), "there is no such plug-in")
    yield _Rule(scheduler.plugin, ("scheduler.pricing",), "a plug-in makes the schedule")
    yield _Rule(precoder.plugin, ("precoder.regularization_scale",), "a plug-in forms the beams")
    yield _Rule(
        options.objective != "correlation",
        ("scheduler.pricing", "scheduler.correlation"),
        "a rate-aware objective has a scheduler of its own",
    )
    yield _Rule(
        options.adaptive,
        ("precoder.regularization_scale",),
        "with adaptive weights each BS chooses its regularization",
    )
    yield _Rule(
        options.has_rounds,
        (
            *("scheduler.pricing", "scheduler.correlation"),
            *("precoder.regularization_scale", "reports.rank_margin_db"),
        ),
        f"the method {options.method} chooses schedules, beams and ranks by its prices",
    )


def _protection_rules(scenario: Scenario, options: Options) -> Iterator[_Rule]:
    remedies = ("protection.margin_db", "protection.max_cut_db", "protection.nulls_only")
    yield _Rule(
        not scenario.incumbents,
        (*remedies, "protection.unwanted_emissions_db"),
        "the scenario has no incumbents",
    )
    yield _Rule(not options.protect, remedies, "the option protect is off")
    yield _Rule(
        scenario.protection.nulls_only,
        ("protection.max_cut_db",),
        "protection.nulls_only forbids any cut",
    )


def _unless_it_costs_time(scenario: Scenario, setting: str) -> tuple[str, ...]:
    """Return a setting of the soundings, unless it changes the downlink's time."""
    _, key = setting.split(".")
    default = type(scenario.sounding).model_fields[key].default
    sounding = scenario.sounding.model_copy(update={key: default})
    by_default = tdd_pattern_of(scenario.model_copy(update={"sounding": sounding}))
    return (setting,) if by_default == tdd_pattern_of(scenario) else ()


def _reference_rules(scenario: Scenario, options: Options) -> Iterator[_Rule]:
    """Yield the rules on settings that the methods `codebook` and `central` have no use for."""
    between_operators = ("sounding.foreign_penalty_db", "sounding.coordinated")
    yield _Rule(options.method == "central", between_operators, "all sites are pooled")
    if options.method != "codebook":
        return
    soundings = (
        *between_operators,
        *("sounding.power_mw", "sounding.history", "sounding.antenna_switching"),
        *_unless_it_costs_time(scenario, "sounding.sequences"),
        *_unless_it_costs_time(scenario, "sounding.repetitions"),
        *("reports.weak_sounding_db", "reports.rank_margin_db"),
        *("scheduler.pricing", "scheduler.correlation", "precoder.regularization_scale"),
    )
    yield _Rule(True, soundings, "the method codebook schedules and sends by reports alone")


def _drop_rules(scenario: Scenario, options: Options) -> Iterator[_Rule]:
    """Yield the rules that apply only to a single drop, and not to simulated time."""
    period = _unless_it_costs_time(scenario, "sounding.period_s")
    yield _Rule(
        True,
        ("traffic", "timeline", "operators.load_mbps"),
        "a single drop has full buffers and no clock, unlike `simulate`",
    )
    yield _Rule(
        not scenario.ues.speed_kmh,
        _unless_it_costs_time(scenario, "sounding.age_s") + period,
        "no UE moves, as ues.speed_kmh is 0",
    )
    yield _Rule(
        not ((options.robust or options.has_rounds) and scenario.sounding.sequences),
        ("sounding.history", *period),
        "only robust and the method tuned use past soundings, and only with sounding.sequences",
    )
    yield _Rule(scenario.sounding.history == 1, period, "no past sounding is kept")
    yield _Rule(
        not (scenario.sounding.age_s or scenario.sounding.period_s),
        ("ues.indoor_speed_kmh",),
        "soundings are fresh, as sounding.age_s is 0",
    )


def _timeline_rules(scenario: Scenario, options: Options) -> Iterator[_Rule]:
    traffic = scenario.traffic
    loads = ("traffic.load_mbps", "operators.load_mbps", "traffic.file_bytes")
    yield _Rule(True, ("scheduler.pricing",), "simulated time has a quicker search of its own")
    yield _Rule(
        not ((options.robust or options.has_rounds) and scenario.sounding.sequences),
        ("sounding.history",),
        "only robust and the method tuned use past soundings, and only with sounding.sequences",
    )
    yield _Rule(
        scenario.sounding.period_s,
        ("sounding.age_s",),
        "in simulated time sounding.period_s decides how old a sounding is",
    )
    yield _Rule(
        not scenario.ues.speed_kmh,
        ("timeline.handover_margin_db", "timeline.handover_time_to_trigger_s"),
        "no UE moves, as ues.speed_kmh is 0",
    )
    yield _Rule(traffic.model == "full", (*loads, "traffic.buffer_files"), "the buffers are full")
    yield _Rule(traffic.arrivals, loads, "traffic.arrivals gives the files")
    yield _Rule(
        traffic.model == "constant", ("traffic.file_bytes",), "a constant rate has no files"
    )


def _changed(scenario: Scenario, setting: str) -> Iterator[str]:
    """Yield the settings under a name that are not at their defaults, as `--set` spells them."""
    section, _, named_key = setting.partition(".")
    parts: dict[str, BaseModel] = {section: getattr(scenario, section)}
    if section == "operators":
        parts = {f"operators.{operator.name}": operator for operator in scenario.operators}
    for prefix, part in parts.items():
        fields = type(part).model_fields
        for key in [named_key] if named_key else fields:
            if getattr(part, key) != fields[key].get_default(call_default_factory=True):
                yield f"{prefix}.{key}"


def idle_settings(
    scenario: Scenario, options: Options = PAPER, *, in_time: bool = False
) -> list[str]:
    """Return a warning for each reason why settings that the scenario changes have no effect.

    `in_time` says whether the scenario runs in simulated time, or on a single drop.
    """
    rules = [
        *(_timeline_rules(scenario, options) if in_time else ()),
        *_source_rules(scenario),
        *_protection_rules(scenario, options),
        *_reference_rules(scenario, options),
        *_radio_rules(scenario, options),
        *(() if in_time else _drop_rules(scenario, options)),
        *_default_rules(scenario),
        *_method_rules(scenario, options),
    ]
    reasons: dict[str, str] = {}  # by setting, the first that holds
    for rule in (rule for rule in rules if rule.holds):
        for setting in rule.settings:
            for name in _changed(scenario, setting):
                reasons.setdefault(name, rule.reason)
    by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        by_reason.setdefault(reason, []).append(name)
    return [
        f"{', '.join(names)} {'has' if len(names) == 1 else 'have'} no effect here: {reason}."
        for reason, names in by_reason.items()
    ]
