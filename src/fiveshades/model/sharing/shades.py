"""The shades. Their names sort from the least cooperation to the most."""

from enum import IntEnum
from typing import Literal, NamedTuple, get_args

SharedShade = Literal["S1", "S2", "S3", "S3.5", "S4"]
Shade = Literal["S0", SharedShade]
PaperShade = Literal["S0", "S1", "S2", "S3", "S4"]
ALL_SHADES: tuple[Shade, ...] = get_args(Shade)
SHADES: tuple[Shade, ...] = get_args(PaperShade)  # what runs unless shades are named


class Detail(IntEnum):
    """The level of detail in which one operator discloses its UEs to another."""

    NONE = 0
    SUM = 1  # the sum of their covariances
    ACTIVITY = 2  # each UE's covariance, and how often it is active
    SCHEDULE = 3  # each UE's covariance, and the schedule


class Rules(NamedTuple):
    """All that a shade means: what is disclosed, the default weights, and the use of the band."""

    name: str
    detail: Detail
    default_mu: float
    xi_per_mu: float  # by default
    splits_band: bool = False  # then only the option `own_nulls` nulls other cells' UEs


RULES: dict[str, Rules] = {
    "S0": Rules("split band", Detail.NONE, 1.0, 0.0, splits_band=True),
    "S1": Rules("no cooperation", Detail.NONE, 0.1, 0.0),
    "S2": Rules("half nulls", Detail.SUM, 0.5, 0.5),
    "S3": Rules("full nulls", Detail.SUM, 0.5, 1.0),
    "S3.5": Rules("shared activity", Detail.ACTIVITY, 1.0, 1.0),
    "S4": Rules("shared schedules", Detail.SCHEDULE, 1.0, 1.0),
}
DESCRIPTIONS = {
    "S0": "Each operator keeps to its part. Nothing is shared.",
    "S1": "All use the whole band. Nothing is shared.",
    "S2": "Half-weight nulls on rivals' UEs, from summed covariances.",
    "S3": "Full-weight nulls on rivals' UEs, from summed covariances.",
    "S3.5": "Nulls weighted by how often each UE is active. Not in the paper.",
    "S4": "Nulls on active UEs only, from schedules and per-UE covariances.",
}
