"""A study's report, with its tables, figures and data files, and maps of a scenario."""

from .document import PAGE_FILE, Report
from .figure_style import save_figure
from .maps import coverage_figure, scene_figure
from .sensitivity import SENSITIVITY_FILES, sensitivity_report
from .snapshot import snapshot_files, snapshot_report
from .tables import Table
from .timeline import TIMELINE_FILES, timeline_report
