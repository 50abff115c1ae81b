"""A study's cells: which there are, computing and storing them, and pooling their drops."""

from fiveshades.study.sweep.analysis import Estimate, Findings, Pooled
from fiveshades.study.sweep.folder import Folder, software_versions
from fiveshades.study.sweep.plan import (
    CONVERGENCE_STATES,
    PAPER_STATES,
    SOUNDING_NOISE_DB,
    BestMu,
    Cell,
    Grid,
    Mix,
    Plan,
    played,
)
from fiveshades.study.sweep.runner import Executor, complete
from fiveshades.study.sweep.workers import on_cluster, on_this_machine
