"""A study's cells: which there are, computing and storing them, and pooling their drops.

A cell is one stored result of a study: one configuration on one drop. Each kind of study has a
plan, which lists its cells, and findings, which give figures from the finished ones. A grid holds
the values that are swept. A figure is a statistic, such as the median, and a `method` or a variant
is a set of options beyond the paper. `PAPER` is the set with none.
"""

from .analysis import (
    LEAST_DROPS,
    NEXT_TO_NOTHING_MBPS,
    NO_FIGURE,
    RATE_FLOOR_MBPS,
    Bracketed,
    Estimate,
    about_intervals,
    falls_short,
    ratio,
)
from .cells import BaseGrid, StudyTask, checked_grid
from .compared_methods import ComparedMethod, read_method
from .comparison import ComparisonGrid, ComparisonPlan, Entry, Lineup
from .comparison_findings import GAIN_FIGURES, RATE_FIGURES, ComparisonFindings, Gain, Standing
from .comparison_rerun import rerun_of
from .folder import StudyFolder
from .game import PAYOFF_FIGURES, CooperationGame
from .plugins import check_plugins
from .pooled import UNSERVED_MBPS, Contender, PooledCells, SplitBands
from .provenance import plugin_label, software_versions
from .rerun import INPUTS_FOLDER, SCRIPT_FILE, Rerun
from .sensitivity import (
    ALL,
    ALL_BUT_UE_ANTENNAS,
    ANTENNA_SHADES,
    IDEAL,
    UE_ANTENNAS,
    SensitivityPlan,
)
from .sensitivity_findings import SensitivityFindings
from .snapshot import (
    CONVERGENCE_STATES,
    OWN_NULLS,
    PAPER_STATES,
    SOUNDING_NOISE_DB,
    SnapshotGrid,
    SnapshotPlan,
    StrategyProfile,
)
from .snapshot_cells import SnapshotCell, method_label, snapshot_tasks
from .snapshot_findings import SnapshotFindings, best_mu
from .swept import Sweep, SweepPoint, check_not_swept, read_sweep, sweep_of
from .timeline import SPEEDS_KMH, Curve, TimelineGrid, TimelinePlan
from .timeline_cells import Setting, TimelineTask
from .timeline_findings import KEPT_GAIN_SHARE, ExchangeRequirement, TimelineFindings
from .workers import Executor, in_this_process, on_cluster, on_this_machine
