"""What a scheduler or precoder plug-in is given."""

from fiveshades.xapp.problems import BeamProblem, SchedulingProblem

__all__ = ["BeamProblem", "SchedulingProblem"]
