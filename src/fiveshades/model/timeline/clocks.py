"""Simulated time, in whole steps."""

from dataclasses import dataclass

MAX_DURATION_S = 1e6


def _ns(seconds: float) -> int:
    """Return whole nanoseconds. In floats, 0.3 s would not be three times 0.1 s."""
    return round(seconds * 1e9)


@dataclass(frozen=True)
class Clocks:
    """The periods of a timeline.

    A clock ticks at 0 and after each period. A tick counts at the first step not before it.
    """

    step_s: float
    slots: int  # in a step
    sounding_s: float  # between soundings
    ric_s: float  # between a RIC's decisions on handovers and the schedule
    broker_s: float  # between an operator's messages to the others
    delay_s: float  # of the broker
    sample_s: float  # of the time series
    warm_up_s: float

    def steps(self, seconds: float) -> int:
        """Return the fewest steps that take so long."""
        return -(-_ns(seconds) // _ns(self.step_s))

    def time_s(self, step: float) -> float:
        """Return the time at which a step begins."""
        return step * _ns(self.step_s) / 1e9

    def latest(self, period_s: float, step: int) -> int:
        """Return the step of a clock's last tick, up to this one."""
        ticks = step * _ns(self.step_s) // _ns(period_s)
        return -(-ticks * _ns(period_s) // _ns(self.step_s))

    def next_tick(self, period_s: float, step: int) -> int:
        """Return the first step after this one in which a clock ticks."""
        ticks = step * _ns(self.step_s) // _ns(period_s) + 1
        return -(-ticks * _ns(period_s) // _ns(self.step_s))

    def ticks(self, period_s: float, step: int) -> bool:
        """Return whether a clock ticks in this step."""
        return self.latest(period_s, step) == step

    def sounded(self, step: int) -> int:
        """Return the step of the latest sounding."""
        return self.latest(self.sounding_s, step)

    def sounding_steps(self, step: int, most: int) -> list[int]:
        """Return the steps of at most `most` of the last soundings, the latest first."""
        steps = [self.sounded(step)]
        while len(steps) < most and steps[-1] > 0:
            steps.append(self.sounded(steps[-1] - 1))
        return steps

    def is_due(self, sent: int, step: int) -> bool:
        """Return whether what went to the broker in one step has arrived in another."""
        return sent + self.steps(self.delay_s) <= step
