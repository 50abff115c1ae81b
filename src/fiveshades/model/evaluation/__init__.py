"""Stage 6, SINR and rates: joint states, what UEs receive, the result, its causes, the audit."""

from .breakdown import NO_INDEX, Breakdown
from .by_part import efficiency_by_part, fields_by_part
from .cap import InrCapMonitor, unmet_cap_warnings
from .causes import Capacities, Factors, SampleLinks, capacities_of, factors_of
from .equations import beam_gain, inr, sinr
from .evidence import Discrepancy, Evidence, Leakage, PluginTrial, discrepancy, replayed_leakage
from .explanation import (
    UE_ORDERS,
    Explainer,
    Interferer,
    UeExplanation,
    UeInShade,
    UeOrder,
    check_order,
    check_ue,
    in_order,
    ue_in_shade,
    worst_first,
)
from .gains import OperatorGain, SplitBandGain, is_split_band
from .probing import ProbeChannels, check_probe, probe_reports
from .radiation import AZIMUTHS_DEG, ELEVATIONS_DEG, radiated_gain, strongest_directions_deg
from .receivers import ReceivedPower, SamplesInReach, UeBeamBlock, UeReceivers, make_receivers
from .result import (
    RATIOS,
    SPREAD_LEVELS,
    CapReport,
    CellResult,
    ChosenWeights,
    LeakageCheck,
    Metrics,
    OperatorResult,
    Result,
    Spread,
    StatesUsed,
    UeResult,
)
from .states import (
    BATCHES,
    DEFAULT_STATES,
    JointStates,
    choose_states,
    parse_states,
    states_in_zones,
)
from .verdict import Verdict
from .wideband import BeamIndex, wideband_fields
