"""Stage 4, the schedule: one column generation, and the objectives that it serves."""

from fiveshades.model.scheduling.correlation import correlation_matrix, matched_gain
from fiveshades.model.scheduling.equations import service
from fiveshades.model.scheduling.objectives import RATE_OBJECTIVES, LeastService, Objective, Pricing
