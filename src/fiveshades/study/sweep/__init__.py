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
    Bracketed,
    Estimate,
    about_intervals,
    falls_short,
    ratio,
)
from .cells import BaseGrid, StudyTask
from .folder import StudyFolder
from .game import PAYOFF_FIGURES, CooperationGame
from .plugins import check_plugins
from .pooled import Contender, PooledCells, SplitBands
from .provenance import plugin_label, software_versions
from .sensitivity import (
    ALL,
    ALL_BUT_UE_ANTENNAS,
    ANTENNA_SHADES,
    IDEAL,
    UE_ANTENNAS,
    SensitivityPlan,
)
from .sensitivity_findings import UNSERVED_MBPS, SensitivityFindings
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
from .timeline import SPEEDS_KMH, Curve, TimelineGrid, TimelinePlan
from .timeline_cells import Setting
from .timeline_findings import KEPT_GAIN_SHARE, ExchangeRequirement, TimelineFindings
from .workers import Executor, on_cluster, on_this_machine
