"""Stage 3, disclosure: shades and options, who tells whom what, and in how many bytes."""

from fiveshades.model.sharing.compression import Compressed, expand, fit_budget
from fiveshades.model.sharing.disclosure import (
    ACTIVITY_LEVELS,
    MAX_PATTERNS,
    OVER_BUDGET,
    Disclosure,
    activity_of,
    covariance_bytes,
    disclose,
    schedule_bytes,
)
from fiveshades.model.sharing.options import (
    PAPER,
    Objective,
    Options,
    describe,
    is_game,
    make_options,
    options_of,
)
from fiveshades.model.sharing.policy import (
    ALL_SHADES,
    DESCRIPTIONS,
    MAX_WEIGHT,
    NAMES,
    SHADES,
    XI_PER_MU,
    PaperShade,
    Policy,
    Shade,
    make_policies,
    make_policy,
    options_in,
)
from fiveshades.model.sharing.terms import Detail, Terms
