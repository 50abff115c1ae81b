"""Stage 4, the schedule: one column generation, and the objectives that it serves."""

from .correlation import correlation_matrix, correlation_rows, correlations, matched_gain
from .equations import service
from .objectives import RATE_OBJECTIVES, LeastService, Objective, Pricing, compile_search
from .queues import queue_schedule
