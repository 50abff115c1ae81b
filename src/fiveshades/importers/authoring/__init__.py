"""A scenario file from a city, sites and incumbents: the work of `fiveshades scenario new`."""

from .assembly import ScenarioDraft, assemble
from .commented import commented_yaml
from .output import check_output, write_draft
from .request import ScenarioRequest
