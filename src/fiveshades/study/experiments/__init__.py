"""The kinds of study, each of which gives its cells and its report, and the runner of them all."""

from .comparison import ComparisonExperiment
from .runner import Experiment, StudySummary, run_experiment
from .sensitivity import SensitivityExperiment
from .snapshot import SnapshotExperiment
from .timeline import TimelineExperiment

__all__ = [
    "ComparisonExperiment",
    "Experiment",
    "SensitivityExperiment",
    "SnapshotExperiment",
    "StudySummary",
    "TimelineExperiment",
    "run_experiment",
]
