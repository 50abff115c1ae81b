"""Scenario files: the city, the sites and every parameter. `sections` defines the format."""

from .channel_scenario import channel_file_notes, geometry_source, scenario_of_channels, tensors_of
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
from .incumbent_receivers import IncumbentAntenna, direction_of
from .layout import (
    Position,
    Station,
    digest,
    map_box,
    masts,
    network_of,
    prb_offsets_hz,
    stations,
    tdd_pattern_of,
    title_of,
    ues_by_operator,
    ues_move,
)
from .names import printable, shown, slug_of
from .orbits import corrected_pass_s, track_m
from .parsing import checked, read_setting
from .scenes import (
    CITY_ORIGINS_DEG,
    UMA,
    is_channel_file,
    is_scene_file,
    material_name,
    scene_identity,
    scene_xml,
)
from .schema import FORMAT_VERSION, MAX_NAME_LENGTH, Scenario
from .sections import (
    MAX_INCUMBENTS,
    ChannelFile,
    Dielectric,
    Incumbent,
    OperatorSettings,
    Protection,
    Scene,
    Sector,
    Site,
    Tracing,
    Ues,
    Uma,
)
from .settings import NULL, with_settings
from .yaml_text import write_yaml
