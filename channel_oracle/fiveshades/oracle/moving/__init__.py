"""The physical world in simulated time. It has no state but the seed, so any step can be asked."""

from .channel import TimeVaryingChannel
