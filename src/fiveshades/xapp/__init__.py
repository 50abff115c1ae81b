"""What a scheduler or precoder plug-in is given. docs/xapps.md shows how to write one."""

from fiveshades.xapp.problems import BeamProblem, SchedulingProblem

__all__ = ["BeamProblem", "SchedulingProblem"]
