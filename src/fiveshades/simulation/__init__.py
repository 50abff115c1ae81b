"""One drop in one process, with no services."""

from .explaining import ExplainedDrop, check_explainable, explain_drop
from .export import check_export_name, drop_arrays, export_drop, link_shapes, padded_links
from .jobs import Job, Outcome, Simulation
from .remedies import with_remedies
from .spread import simulation_of
from .timelines import TimelineRun, local_timeline, run_timelines, split_band_runs, timeline_runs
from .traffic import traffic_of
