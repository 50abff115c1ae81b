"""Stage 6, SINR and rates: joint states, what UEs receive, the result and the audit."""

from .audit import Auditor
from .equations import beam_gain, inr, sinr
from .evidence import Discrepancy, Evidence, Leakage, PluginTrial, discrepancy, replayed_leakage
from .gains import OperatorGain, SplitBandGain, is_split_band
from .oversight import unmet_cap_warnings
from .radiation import AZIMUTHS_DEG, ELEVATIONS_DEG, radiated_gain, strongest_directions_deg
from .reception import Evaluation, Measurement, Reception
from .result import CapReport, CellResult, LeakageCheck, Metrics, Result, Spread
from .states import DEFAULT_STATES, JointStates, parse_states
from .summary import RATIOS, summarize
from .verdict import Verdict
