"""The gRPC interface. The messages and services in `v1` are public."""

from .arrays import (
    archive_of,
    array_from_proto,
    array_to_proto,
    arrays_of,
    subset_from_proto,
    subset_to_proto,
)
from .breakdowns import breakdown_from_bytes, breakdown_to_bytes, is_intact_breakdown
from .covariances import (
    checked_triangles,
    compressed_from_proto,
    compressed_to_proto,
    covariance_fields,
    covariance_header,
    covariance_payload_bytes,
    own_covariances_from_proto,
    sketch_from_proto,
    sketch_to_proto,
    triangles_to_proto,
)
from .disclosures import (
    activity_to_bytes,
    disclosure_from_proto,
    options_to_proto,
    policy_from_proto,
    schedule_from_proto,
    schedule_to_proto,
)
from .drops import drop_from_proto, factored_from_proto, factored_to_proto, known_ues_from_proto
from .incumbents import (
    allowance_from_proto,
    allowance_to_proto,
    gain_map_from_proto,
    gain_map_to_proto,
    protection_from_proto,
    protection_to_proto,
    ratios_from_proto,
)
from .reports import reports_from_proto, reports_to_proto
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
    TIMELINE_SETTINGS,
    RunRequest,
    StepsRequest,
    TimelineRequest,
    TimelineState,
    TimelineStatus,
    describe_timeline,
)
from .rounds import (
    link_reports_from_proto,
    link_reports_to_proto,
    prices_to_proto,
    probe_from_proto,
    probe_to_proto,
    tuning_from_bytes,
    tuning_to_bytes,
)
from .steps import (
    control_from_proto,
    control_to_proto,
    coordination_from_proto,
    coordination_to_proto,
    step_from_proto,
    step_to_proto,
    streams_from_proto,
    streams_to_proto,
)
