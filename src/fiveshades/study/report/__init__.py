"""A study's report, with its tables, figures and data files, and maps of a scenario."""

from .comparison import COMPARISON_FILES, comparison_report
from .comparison_csv import TABLE_FILE
from .document import PAGE_FILE, Report
from .drop_map import DropMap, check_can_be_mapped, check_has_gains
from .drop_map_figure import figure_of
from .drop_map_geojson import geojson_of
from .figure_style import save_figure
from .georeference import Georeference, georeference_of
from .large_scale import calibration_figure
from .maps import coverage_figure, scene_figure
from .sensitivity import SENSITIVITY_FILES, sensitivity_report
from .snapshot import snapshot_files, snapshot_report
from .tables import Table
from .timeline import TIMELINE_FILES, timeline_report
