"""Keeping incumbents' limits: a BS's map of them, the limits' division, and its three steps."""

from .division import (
    TIERS,
    Duty,
    LocalDivision,
    divide,
    duties_of,
    operator_allowances,
    operator_claims,
)
from .guard import Guard, Restraint
from .sight import Sight, spectra
