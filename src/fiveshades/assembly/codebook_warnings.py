"""What a reader should know of a result of the method `codebook`."""

from fiveshades.model.sharing import RULES, Policy
from fiveshades.scenario import Scenario, is_channel_file

_MOST_LAYERS_ON_ONE_POLARIZATION = 2  # one in each of a Type I precoder's two beams


def codebook_warnings(scenario: Scenario, policy: Policy) -> list[str]:
    """Return the warnings of the method `codebook`, or none for another method."""
    if policy.options.method != "codebook":
        return []
    warnings = []
    if RULES[policy.shade].detail:
        warnings.append(
            f"The method codebook exchanges nothing and nulls no one, so {policy.shade} gives the "
            "result of S1."
        )
    most_layers = _MOST_LAYERS_ON_ONE_POLARIZATION
    if scenario.radio.polarizations == 1 and scenario.ues.streams > most_layers:
        warnings.append(
            f"A Type I precoder has at most {most_layers} layers on one polarization, so no UE "
            f"gets {scenario.ues.streams} streams: set radio.polarizations to 2."
        )
    if is_channel_file(scenario.scene.source):
        warnings.append(
            "The method codebook takes the file's antennas to form the scenario's array, and its "
            "reports are never late on a file's channels."
        )
    return warnings
