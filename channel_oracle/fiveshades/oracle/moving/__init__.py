"""The channels in simulated time. They have no state but the seed, so any step can be asked for."""

from .channel import TimeVaryingChannel
