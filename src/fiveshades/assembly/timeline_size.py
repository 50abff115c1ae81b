"""Refusing timelines at once if they cannot fit in memory."""

from collections.abc import Sequence

from fiveshades.assembly.limits import check_memory
from fiveshades.assembly.timing import timed
from fiveshades.model.radio import Network
from fiveshades.model.sharing import Detail, Policy, Terms
from fiveshades.scenario import Scenario, network_of, ues_by_operator

_BASE_BYTES = 4e8  # the interpreter, the libraries and the paths
_COMPLEX_BYTES = 8
# A row is a vector with an entry for each BS antenna. These three counts, which include copies, are
# fitted to the manual's measurements of simulated time.
_OWN_ROWS = 10  # that a BS holds for each antenna of its operator's UEs
_FOREIGN_ROWS = 8  # and for each antenna of the other operators' UEs that it protects
_FACTORS = 2  # square factors of the covariance of the victims that the BS always nulls


def _station_bytes(terms: Terms, bs: int, ues: Sequence[int]) -> float:
    """Return what one BS holds under a policy. `ues` has each operator's number of UEs."""
    network = terms.network
    operator = int(network.operator[bs])
    antennas = network.antennas_at(bs)
    senders = terms.senders(operator)  # the operators whose UEs this BS protects
    rows = _OWN_ROWS * ues[operator] + _FOREIGN_ROWS * sum(ues[sender] for sender in senders)
    rows *= network.ue_antennas
    # The UEs of an operator that discloses no schedule are always nulled.
    if any(terms.detail(sender, operator) is not Detail.SCHEDULE for sender in senders):
        rows += _FACTORS * antennas
    return _COMPLEX_BYTES * rows * antennas


def _policy_bytes(network: Network, policy: Policy, ues: Sequence[int]) -> float:
    """Return what one timeline holds under a policy: all BSs' CSI, and a step's fields."""
    terms = Terms(network, policy)
    held = sum(_station_bytes(terms, bs, ues) for bs in range(len(network.bs_names)))
    # A field is the complex amplitude from one stream at one served UE's antenna, on one PRB.
    served = min(sum(ues), len(network.bs_names) * network.layers)
    streams = served * network.ue_streams
    fields = _COMPLEX_BYTES * streams * served * network.ue_antennas * network.prbs
    return held + fields


def timeline_bytes(scenario: Scenario, timelines: Sequence[Sequence[Policy]]) -> float:
    """Estimate the peak memory of timelines side by side, each with the policies that it takes."""
    network = network_of(timed(scenario))
    ues = ues_by_operator(scenario)
    peaks = (
        max(_policy_bytes(network, policy, ues) for policy in policies) for policies in timelines
    )
    return _BASE_BYTES + sum(peaks)


def check_timeline_size(
    scenario: Scenario, timelines: Sequence[Sequence[Policy]], processes: int = 1
) -> None:
    """Raise `InputError` unless so many processes can each hold the timelines."""
    advice = "Use fewer antennas, UEs, simulated PRBs or shades."
    if processes > 1:
        advice += " Or use fewer --cores."
    check_memory(processes * timeline_bytes(scenario, timelines), advice)
