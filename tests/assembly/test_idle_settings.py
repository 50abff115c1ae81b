"""No setting is ignored in silence: it changes the result, is refused, or is warned of."""

from typing import NamedTuple

import pytest
from pydantic import BaseModel

from fiveshades.assembly.idle_settings import idle_settings
from fiveshades.basics import InputError
from fiveshades.model.sharing import make_options, make_policy
from fiveshades.oracle import make_drop_generator, open_source
from fiveshades.scenario import OperatorSettings, with_settings
from fiveshades.simulation import Job, Simulation
from helpers import small_scenario
from nr_radios import NR
from timelines import simulated

# A value other than `paris-small`'s for each setting.
CHANGES = {
    "ues.per_sector": 2,
    "ues.min_path_gain_db": -95,
    "ues.speed_kmh": 150,
    "ues.indoor_speed_kmh": 100,
    "ues.indoor_share": 0.9,
    "ues.high_loss_share": 1,
    "ues.antennas": 2,
    "ues.streams": 2,
    "ues.polarizations": 2,
    "channels.axes": "bs,ue,prb,antenna",
    "channels.ue_antenna": 1,
    "channels.time_step": 1,
    "channels.gain_db": 3,
    "radio.prbs": 100,
    "radio.prb_hz": 180e3,
    "radio.simulated_prbs": 3,
    "radio.array_rows": 2,
    "radio.array_columns": 2,
    "radio.row_spacing": 0.8,
    "radio.polarizations": 2,
    "radio.subarray_rows": 2,
    "radio.electrical_tilt_deg": 5,
    "radio.tx_power_dbm": 20,
    "radio.noise_psd_dbm_per_hz": -160,
    "radio.noise_figure_db": 20,
    "radio.max_spectral_efficiency_bps_per_hz": 2,
    "radio.calibration_error_deg": 20,
    "radio.calibration_error_db": 3,
    "radio.tdd_pattern": "DDSU",
    "radio.special_slot": [6, 4, 4],
    "radio.aclr_db": 10,
    "radio.acs_db": 10,
    "reports.weak_sounding_db": 60,
    "reports.delay_s": 0.035,
    "reports.rank_margin_db": 20,
    "sounding.power_mw": 1,
    "sounding.repetitions": 1,
    "sounding.foreign_penalty_db": 30,
    "sounding.age_s": 0.02,
    "sounding.period_s": 0.03,
    "sounding.history": 2,
    "sounding.sequences": 3,
    "sounding.coordinated": True,
    "sounding.antenna_switching": True,
    "reach.min_snr_db": 10,
    "link.model": "nr",
    "link.overhead": 0.5,
    "link.bler_target": 0.001,
    "precoder.plugin_timeout_s": 5,
    "precoder.kind": "per-prb",
    "precoder.regularization_scale": 1000,
    "scheduler.plugin_timeout_s": 5,
    "scheduler.layers": 1,
    "scheduler.correlation": "same-bs",
    "traffic.model": "constant",
    "traffic.load_mbps": 300,
    "traffic.file_bytes": 20_000,
    "traffic.changes": [{"at_s": 0.01, "load_mbps": 900}],
    "traffic.buffer_files": 1,
    "traffic.ue_column": "rnti",
    "timeline.step_s": 0.02,
    "timeline.ric_period_s": 0.02,
    "timeline.broker_period_s": 0.07,
    "timeline.broker_delay_s": 0.03,
    "timeline.handover_margin_db": 100,
    "timeline.handover_time_to_trigger_s": 1,
    "timeline.ideal_link": True,
    "timeline.sample_period_s": 0.02,
    "timeline.warm_up_s": 0.02,
    "protection.margin_db": 9,
    "protection.max_cut_db": 3,
    "protection.nulls_only": True,
    "protection.unwanted_emissions_db": 30,
    "protection.eirp_mask": [[0, 27]],
    "operators.A.band_share": 3,
    "operators.A.ues_per_sector": 2,
    "operators.A.array_rows": 2,
    "operators.A.array_columns": 2,
    "operators.A.tx_power_dbm": 20,
    "operators.A.load_mbps": 300,
}
# These choose the paths, the code or the words of a run, and have tests of their own.
TESTED_ELSEWHERE = (
    *("scene.", "tracing.", "uma.", "ues.x_m", "ues.y_m", "ues.height_m", "radio.carrier_hz"),
    *("reach.radius_m", "precoder.plugin", "precoder.engine", "scheduler.plugin"),
    *("scheduler.pricing", "traffic.arrivals", "operators.A.name", "operators.A.sites"),
)
FIELD = {
    "ues.speed_kmh": 300,
    "ues.indoor_share": 0.3,
    "sounding.age_s": 0.04,
    "sounding.sequences": 7,
    "link.model": "nr",
    "timeline.ric_period_s": 0.04,
    "traffic.load_mbps": 200,
}
NR_SETTINGS = ("reports.", "radio.electrical", "radio.special")
FLOORS = {"scene.source": "tr38901-uma", "uma.floors": True, "ues.indoor_share": 0.5}


class Situation(NamedTuple):
    settings: dict  # that each change comes on top of
    in_time: bool = False
    options: tuple = ()
    tried: tuple = ("",)  # how the names of the settings to change begin


SITUATIONS = {
    "drop": Situation({}),
    "field drop": Situation(FIELD, False, (("robust", True),), ("ues.", "sounding.", "link.")),
    "fair drop": Situation(
        {}, False, (("objective", "proportional-fair"),), ("scheduler.", "precoder.")
    ),
    "NR drop": Situation(NR | FIELD, tried=NR_SETTINGS),
    "NR timeline": Situation(NR | FIELD, True, tried=NR_SETTINGS),
    "field timeline": Situation(FIELD, True),
    "full buffers": Situation(
        {"traffic.model": "full", "sounding.period_s": 0.04},
        True,
        tried=("traffic.", "sounding.age_s", "timeline.handover", "operators.A.load"),
    ),
}


def test_every_setting_is_tried():
    names = {f"operators.A.{key}" for key in OperatorSettings.model_fields}
    for section, value in small_scenario():
        if isinstance(value, BaseModel):
            names |= {f"{section}.{key}" for key in type(value).model_fields}
    assert {n for n in names - CHANGES.keys() if not n.startswith(TESTED_ELSEWHERE)} == set()


def outcome(scenario, situation, shade):
    """The figures, and the warnings."""
    if situation.in_time:
        result = simulated(shade, 0.16, scenario=scenario)
    else:
        simulation = Simulation(
            scenario, make_drop_generator(scenario, open_source(scenario)).drop(0), 1
        )
        policy = make_policy(shade, options=dict(situation.options))
        result = simulation.evaluate([Job(policy, "sample:20")])[0].result
    return result.model_dump(exclude={"warnings"}), result.warnings


def is_warned_of(name, warnings):
    if name == "ues.speed_kmh":
        return any(warning.startswith("UEs have a speed, but") for warning in warnings)
    return any(name in w.partition(" no effect")[0] for w in warnings if " no effect" in w)


@pytest.mark.slow
@pytest.mark.parametrize("situation", SITUATIONS.values(), ids=SITUATIONS)
def test_a_setting_is_warned_of_just_when_it_changes_nothing(situation):
    base = with_settings(small_scenario(), situation.settings)
    before = {shade: outcome(base, situation, shade)[0] for shade in ("S0", "S4")}
    silent, falsely_warned = [], []
    for name in (name for name in CHANGES if name.startswith(situation.tried)):
        shade = "S0" if name.endswith(("band_share", "aclr_db", "acs_db")) else "S4"
        try:
            changed = with_settings(base, {name: CHANGES[name]})
            after, warnings = outcome(changed, situation, shade)
        except InputError:
            continue
        if after == before[shade] and changed != base and not is_warned_of(name, warnings):
            silent.append(name)
        if after != before[shade] and is_warned_of(name, warnings):
            falsely_warned.append(name)
    assert (silent, falsely_warned) == ([], [])


@pytest.mark.parametrize(
    ("settings", "options", "in_time", "idle"),
    [
        ({"sounding.coordinated": True}, {}, False, "sounding.coordinated"),
        ({"scheduler.pricing": "exact"}, {}, True, "scheduler.pricing"),
        ({"scheduler.pricing": "exact"}, {"objective": "max-min-rate"}, False, "scheduler.pricing"),
        ({"scheduler.pricing": "exact"}, {}, False, None),
        ({"sounding.age_s": 1, "sounding.period_s": 2}, {}, True, "sounding.age_s"),
        ({"traffic.model": "full", "operators.B.load_mbps": 3}, {}, True, "operators.B.load_mbps"),
        ({"scene.source": "tr38901-uma", "tracing.rays": 500}, {}, False, "tracing.rays"),
        ({"scene.source": "tr38901-uma", "tracing.seed": 5}, {}, False, None),
        ({"uma.wrap_around_isd_m": 500}, {}, False, "uma.wrap_around_isd_m"),
        (FLOORS, {}, False, None),
        (FLOORS | {"scene.source": "etoile"}, {}, False, "uma.floors"),
        (FLOORS | {"ues.indoor_share": 0}, {}, False, "uma.floors"),
        (FLOORS | {"ues.indoor_share": 1, "ues.height_m": 2}, {}, False, "ues.height_m"),
        (FLOORS | {"ues.high_loss_share": 1}, {}, False, None),
        (
            FLOORS | {"ues.high_loss_share": 1, "radio.carrier_hz": 4e9},
            {},
            False,
            "ues.high_loss_share",
        ),
    ],
)
def test_the_warning_names_the_setting(settings, options, in_time, idle):
    scenario = with_settings(small_scenario(), settings)
    warnings = idle_settings(scenario, make_options(options), in_time=in_time)
    assert [w.partition(" has no effect here: ")[0] for w in warnings] == ([idle] if idle else [])
