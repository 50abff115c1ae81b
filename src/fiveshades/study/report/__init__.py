"""A study's tables, figures and page, and maps of a scenario."""

from fiveshades.study.report.lettering import save_figure
from fiveshades.study.report.maps import coverage_figure, scene_figure
from fiveshades.study.report.page import expected_files, write_report
