"""Stage 4, the schedule: one column generation, and the objectives that it serves."""

from fiveshades.model.scheduling.correlation import (
    Pricing,
    SchedulerSettings,
    carry_over,
    correlation_rows,
    matched_gain,
    quality,
)
from fiveshades.model.scheduling.fair_rates import rate_schedule
from fiveshades.model.scheduling.least_service import max_min_schedule
from fiveshades.model.scheduling.prediction import expected_interference, rate_model
