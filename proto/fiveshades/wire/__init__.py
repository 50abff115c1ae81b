"""The gRPC interface. The messages and services in `v1` are public."""

from .arrays import array_from_proto, array_to_proto
from .convert import (
    activity_to_bytes,
    checked_triangles,
    compressed_from_proto,
    compressed_to_proto,
    covariances_to_proto,
    disclosure_from_proto,
    policy_from_proto,
    schedule_from_proto,
    schedule_to_proto,
)
from .incumbents import (
    duty_from_proto,
    duty_to_proto,
    ratios_from_proto,
    restraint_from_proto,
    restraint_to_proto,
    sight_from_proto,
    sight_to_proto,
)
from .reduced import (
    factored_from_proto,
    factored_to_proto,
    sketch_from_proto,
    sketch_to_proto,
    subset_from_proto,
    subset_to_proto,
)
from .rest import (
    DEFAULT_URL,
    A1Shade,
    Audit,
    AuditEntry,
    Cell,
    CellPattern,
    CellUe,
    DropRequest,
    Epoch,
    EpochResult,
    Kpi,
    Kpis,
    LiveRequest,
    Problem,
    Readiness,
    ServiceStatus,
    ShadeRequest,
    Status,
    describe_epoch,
)
from .rest_timeline import (
    RunRequest,
    StepsRequest,
    TimelineRequest,
    TimelineState,
    TimelineStatus,
    describe_timeline,
)
from .steps import (
    archive_of,
    arrays_of,
    command_from_proto,
    command_to_proto,
    letter_from_proto,
    letter_to_proto,
    order_from_proto,
    step_to_proto,
    streams_from_proto,
    streams_to_proto,
)
