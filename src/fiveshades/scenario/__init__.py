"""Scenario files: the city, the sites and every parameter. `sections` defines the format."""

from .channel_scenario import how_it_is_read, scenario_of_channels, tensors_of
from .conditions import CONDITIONS, conditions_of, settings_of, without
from .elements import elements_of
from .files import (
    DEFAULT_SCENARIO,
    builtin_names,
    builtin_text,
    dump_scenario,
    fingerprint,
    input_files,
    load_scenario,
    map_paths,
    named_files,
    plugin_digests,
    with_paths_from,
)
from .incumbent_places import band_warnings, check_incumbents, incumbents_on_map, registered_m
from .incumbent_receivers import Aerial, direction_of
from .layout import (
    Position,
    Station,
    digest,
    map_box,
    masts,
    network_of,
    prb_offsets_hz,
    stations,
    title_of,
    ues_move,
)
from .limits import Mode, check_size, check_whole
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
from .methods import method_of
from .names import printable, shown, slug_of
from .orbits import corrected_pass_s
from .parsing import checked, read_setting
from .scenes import UMA, is_channel_file, is_scene_file, material_name, scene_identity, scene_xml
from .schema import FORMAT_VERSION, MAX_NAME_LENGTH, Scenario
from .sections import (
    MAX_INCUMBENTS,
    ChannelFile,
    Dielectric,
    Incumbent,
    Operator,
    Protection,
    Scene,
    Sector,
    Site,
    Tracing,
)
from .settings import NULL, with_settings
from .timeline_size import check_timeline_size
from .timing import setup_of, timed, with_load
from .yaml_text import write_yaml
