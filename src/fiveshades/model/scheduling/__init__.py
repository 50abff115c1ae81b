"""Stage 4, the schedule: one column generation, and the objectives that it serves."""

from .correlation import correlation_matrix, correlation_rows, correlations
from .equations import Pricing, service
from .pairing import paired_schedule
from .queues import IDLE_DEMAND, queue_schedule
from .schedulers import (
    RATE_OBJECTIVES,
    MaxMinScheduler,
    UeScheduler,
    compile_search,
    dense_correlations,
)
