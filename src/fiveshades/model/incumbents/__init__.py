"""Incumbents: receivers of other services in the band, whose limits on I/N the BSs must keep.

I/N is the interference from all BSs over an incumbent's own noise. It is a power ratio unless a
name ends in `_db`. A moment is one of the instants that stand for a satellite's pass. An
allocation is one set of beams that a BS sends at once. A part is a group of PRBs (see `ranges`),
and a window is a range of elevation over which the EIRP is averaged.

What everyone may know:
    `receiver`       one incumbent's band and limit
    `dishes`         the reference patterns of incumbents' antennas
    `ranges`         an operator's band, in parts that have the same incumbents on them
    `database`       all incumbents, and the rules that protect them

What the broker, the RICs and the BSs do, from a map that may be wrong:
    `gain_map`       the paths from a BS to an incumbent, and a beam's gain along them
    `apportionment`  the division of each limit among operators, and then among BSs
    `nulls`          the nulls toward incumbents that a BS adds to its beams
    `protection`     a BS's three steps: nulls, less power, and leaving the PRBs

What the researcher measures, on the true channels:
    `contribution`   one BS's I/N at each incumbent, and its EIRP toward the sky
    `aggregate`      the sums over BSs and time, and the figures and warnings that follow
    `monitors`       those sums over a drop's joint states, and over a timeline's steps
    `result`         the records that users read
    `baselines`      exclusion zones and flat power cuts, to compare the protection with
"""

from .aggregate import warnings_of
from .apportionment import (
    TIERS,
    InterferenceAllowance,
    LocalApportionment,
    bs_allowances,
    divide,
    operator_allowances,
    operator_request,
)
from .baselines import REMEDIES, Remedy, least_remedy
from .contribution import InterferenceContribution, contribution_of
from .database import MOMENTS, IncumbentDatabase, moment_at
from .dishes import PATTERNS, PatternName, first_sidelobe_dbi, peak_for, size_for
from .gain_map import IncumbentGainMap
from .monitors import SnapshotIncumbentMonitor, TimelineIncumbentMonitor
from .protection import IncumbentProtection, ProtectionAction
from .ranges import ProtectedRanges, Segments
from .receiver import IncumbentKind, IncumbentReceiver
from .result import EirpReport, IncumbentFigures, IncumbentResult, InterferencePart
