"""Stage 3, disclosure: shades and options, what may cross the broker, and in how many bytes."""

from .applied import AppliedPolicy, Bargain, agreement_of
from .bargain import SHARES, Offer, agreed_share
from .compression import Compressed, compress, expand, fit_budget
from .discloser import Discloser
from .disclosure import (
    ACTIVITY_LEVELS,
    MAX_PATTERNS,
    OVER_BUDGET,
    Disclosure,
    activity_of,
    schedule_bytes,
    subset_bytes,
)
from .exchange_rules import ExchangeRules, NotAllowed, OperatorLimits, check_entry_per_ue
from .options import (
    BARGAIN,
    METHODS,
    PAPER,
    MethodName,
    Options,
    describe,
    is_game,
    make_options,
    options_of,
)
from .parity import at_parity, check_priced
from .policy import (
    MAX_WEIGHT,
    Policy,
    check_weight,
    custom_weights,
    default_shades,
    make_policies,
    make_policy,
    nulls_other_cells,
    options_in,
    split_bands_for,
    title_of_policy,
)
from .shades import ALL_SHADES, DESCRIPTIONS, RULES, SHADES, Detail, PaperShade, Shade
from .terms import Terms
from .urgency import Urgency
