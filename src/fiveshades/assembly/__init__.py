"""What a scenario becomes: its methods, its timeline, its services, and the limits on its size."""

from .incumbent_places import (
    band_warnings,
    check_incumbents,
    incumbents_on_map,
    registered_positions_m,
)
from .limits import Mode, check_has_all_links, check_size
from .members import (
    Grouping,
    Member,
    Role,
    members_named,
    precoder_name,
    processes,
    ric_name,
    roster,
)
from .methods import features_of, method_of, require_with
from .timeline_size import check_timeline_size
from .timing import setup_of, timed, with_load
