"""The words for a sensitivity study's rows and methods."""

from fiveshades.model.sharing import Options, describe
from fiveshades.scenario import CONDITIONS, Scenario, settings_of, title_of
from fiveshades.study.sweep import ALL, ALL_BUT_UE_ANTENNAS, IDEAL

CONDITION_MEANINGS = {
    "stale-soundings": "A BS aims its beams by a measurement, since which the UE has moved.",
    "calibration": "Each antenna of a BS is slightly off, which blurs its beams and nulls.",
    "indoor": "Walls weaken both the signal and the interference.",
    "ue-antennas": "A UE combines several antennas, to gain signal and to reject interference.",
    "pilot-reuse": "UEs share pilots, so a BS mistakes part of one's channel for another's.",
    "link": "Rates follow NR's modulation and coding, with block errors and overhead.",
    "tracer": "The paths through the city are traced with other settings than the default ones.",
    "power-and-arrays": "BSs have another power than the paper's, or differ between operators.",
    "polarization": "Each place in a BS's array has two slanted elements, with a chain for each.",
    "sub-arrays": "Several elements of a column share one chain, and point in a fixed direction.",
    "streams": "A UE with several antennas gets as many streams as its BS chooses.",
    "reports": "Where a UE's sounding is too weak, its BS takes the beam that the UE reports.",
    "tdd": "Uplink slots and soundings take time from the downlink.",
    "adjacent-channels": "On a split band, a BS leaks into its neighbours' parts.",
}
_TITLES = {IDEAL: "Ideal", ALL: "All together", ALL_BUT_UE_ANTENNAS: "All but UE antennas"}
_TRACED_EFFECTS = {"tracing.edge_diffraction": "eaves", "tracing.scattering": "scattering"}


def method_title(method: Options) -> str:
    """Return a method's name at the start of a title, such as `With robust`."""
    options = describe(method)
    return f"With {options}" if options else "The paper's method"


def row_title(row: str) -> str:
    """Return a row's title, such as `Indoor UEs`."""
    return _TITLES.get(row) or CONDITIONS[row].title


def row_detail(row: str, scenario: Scenario) -> str:
    """Return a row's settings in a few words, such as `80% of UEs`."""
    ues = scenario.ues
    radio = scenario.radio
    sounding = scenario.sounding
    coordinated = ", coordinated" if sounding.coordinated else ""
    details = {
        IDEAL: "none of the conditions below",
        ALL: f"as in {title_of(scenario)}",
        "stale-soundings": f"{ues.speed_kmh:g} km/h, {1000 * sounding.age_s:g} ms old",
        "calibration": _calibration_detail(scenario),
        "indoor": f"{100 * ues.indoor_share:g}% of UEs",
        "ue-antennas": f"{ues.antennas}, which reject interference",
        "pilot-reuse": f"{sounding.sequences} sequences{coordinated}",
        "link": "in place of Shannon's formula",
        "tracer": _tracer_detail(scenario),
        "power-and-arrays": _hardware_detail(scenario),
        "polarization": "slants of ±45°",
        "sub-arrays": f"{radio.array_rows} rows, {radio.subarray_rows} on each chain",
        "streams": f"up to {ues.streams}, with {ues.antennas} UE antennas",
        "reports": f"for soundings under {scenario.reports.weak_sounding_db or 0:g} dB",
        "tdd": radio.tdd_pattern,
        "adjacent-channels": _leakage_detail(scenario),
    }
    return details.get(row, "")


def _calibration_detail(scenario: Scenario) -> str:
    radio = scenario.radio
    errors = []
    if radio.calibration_error_deg:
        errors.append(f"{radio.calibration_error_deg:g}°")
    if radio.calibration_error_db:
        errors.append(f"{radio.calibration_error_db:g} dB")
    return f"{' and '.join(errors)} at each antenna"


def _leakage_detail(scenario: Scenario) -> str:
    ratios_db = {"ACLR": scenario.radio.aclr_db, "ACS": scenario.radio.acs_db}
    return ", ".join(f"{name} {db:g} dB" for name, db in ratios_db.items() if db is not None)


def _tracer_detail(scenario: Scenario) -> str:
    changed = settings_of(scenario, "tracer")
    effects = [effect for setting, effect in _TRACED_EFFECTS.items() if setting in changed]
    return ", ".join([f"{scenario.tracing.rays:,} rays", *effects])


def _hardware_detail(scenario: Scenario) -> str:
    sections = {setting.partition(".")[0] for setting in settings_of(scenario, "power-and-arrays")}
    words = {"radio": f"{scenario.radio.tx_power_dbm:g} dBm", "operators": "some by operator"}
    return ", ".join(text for section, text in words.items() if section in sections)
