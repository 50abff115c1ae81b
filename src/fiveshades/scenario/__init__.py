"""Scenario files: the city, the sites and every parameter. docs/scenario.md gives the format."""

from fiveshades.scenario.channel_scenario import how_it_is_read, scenario_of_channels, tensors_of
from fiveshades.scenario.files import (
    DEFAULT_SCENARIO,
    builtin_names,
    dump_scenario,
    fingerprint,
    input_files,
    load_scenario,
    map_paths,
    named_files,
    plugin_digests,
    with_paths_from,
    with_settings,
)
from fiveshades.scenario.layout import (
    Position,
    Station,
    digest,
    map_box,
    masts,
    network_of,
    prb_offsets_hz,
    stations,
)
from fiveshades.scenario.limits import Mode, check_size
from fiveshades.scenario.members import (
    Grouping,
    Member,
    Role,
    members_named,
    precoder_name,
    processes,
    ric_name,
    roster,
)
from fiveshades.scenario.methods import method_of
from fiveshades.scenario.names import slug_of
from fiveshades.scenario.parsing import checked, read_setting
from fiveshades.scenario.scenes import (
    is_channel_file,
    is_scene_file,
    material_name,
    scene_identity,
    scene_xml,
)
from fiveshades.scenario.schema import (
    FORMAT_VERSION,
    Dielectric,
    Operator,
    Scenario,
    Scene,
    Sector,
    Site,
    Tracing,
)
from fiveshades.scenario.yaml_text import write_yaml
