"""A study's tables, figures and page, and maps of a scenario."""

from .lettering import save_figure
from .maps import coverage_figure, scene_figure
from .page import expected_files, write_report
from .sensitivity import SENSITIVITY_FILES, write_sensitivity
from .tables import Table
from .timeline import TIMELINE_FILES, write_timeline
