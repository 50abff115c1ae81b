"""Keeping incumbents' limits: a BS's map of them, the limits' division, and its three steps."""

from .aggregate import warnings_of
from .apportionment import (
    TIERS,
    InterferenceAllowance,
    LocalApportionment,
    divide,
    duties_of,
    operator_allowances,
    operator_claims,
)
from .baselines import REMEDIES, Remedy, least_remedy
from .contribution import InterferenceContribution, contribution_of
from .database import MOMENTS, IncumbentDatabase, moment_at
from .dishes import PATTERNS, PatternName, first_sidelobe_dbi, peak_for, size_for
from .gain_map import IncumbentGainMap, spectra
from .protection import IncumbentProtection, ProtectionAction
from .ranges import ProtectedRanges, Segments
from .receiver import Incumbent, IncumbentKind
from .result import EirpReport, IncumbentFigures, IncumbentResult
from .snapshot_monitor import SnapshotIncumbentMonitor
from .timeline_monitor import TimelineIncumbentMonitor
