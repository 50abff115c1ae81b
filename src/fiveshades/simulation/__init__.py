"""One drop in one process, with no services."""

from fiveshades.simulation.export import check_export_name, drop_arrays, export_drop
from fiveshades.simulation.jobs import Job, Outcome, Simulation
