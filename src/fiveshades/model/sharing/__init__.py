"""Stage 3, disclosure: shades and options, who tells whom what, and in how many bytes."""

from fiveshades.model.sharing.compression import Compressed, expand
from fiveshades.model.sharing.discloser import Discloser
from fiveshades.model.sharing.disclosure import (
    ACTIVITY_LEVELS,
    MAX_PATTERNS,
    OVER_BUDGET,
    Disclosure,
    covariance_bytes,
    schedule_bytes,
)
from fiveshades.model.sharing.options import (
    PAPER,
    Options,
    describe,
    is_game,
    make_options,
    options_of,
)
from fiveshades.model.sharing.policy import (
    MAX_WEIGHT,
    Policy,
    check_weight,
    make_policies,
    make_policy,
    options_in,
)
from fiveshades.model.sharing.shades import (
    ALL_SHADES,
    DESCRIPTIONS,
    RULES,
    SHADES,
    Detail,
    PaperShade,
    Shade,
)
from fiveshades.model.sharing.terms import Terms
