"""The cells that are timelines, as `simulate` computes them: their names, data and tasks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import SerializerFunctionWrapHandler, field_serializer

from fiveshades.assembly import setup_of
from fiveshades.basics import Record
from fiveshades.model.sharing import PAPER, Options, Policy, Shade, make_policy
from fiveshades.model.timeline import TimelineResult
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario, digest, with_settings
from fiveshades.simulation import TimelineRun, run_timelines
from fiveshades.study.sweep.cells import TaskProgress
from fiveshades.study.sweep.provenance import software_versions

FORMAT_VERSION = 1  # of a cell's file


@dataclass(frozen=True)
class Setting:
    """A point of a curve in simulated time, which has a cell on each drop.

    The names of its fields are stored in the cells' files, and are part of their names' digests.
    """

    shade: Shade
    loads_mbps: tuple[float, ...]  # offered to each UE, [operator]
    speed_kmh: float
    delay_s: float  # of the broker
    period_s: float  # of the broker
    ideal_link: bool
    budget_bytes: int | None = None
    protect: bool = False
    own_nulls: bool = False
    method: Options = PAPER  # the scheduler and the precoder's tuning

    @property
    def policy(self) -> Policy:
        """Return the setting's policy, which has the shade's default weights."""
        options = self.method.model_dump() | {
            "budget_bytes": self.budget_bytes,
            "protect": self.protect,
            "own_nulls": self.own_nulls,
        }
        return make_policy(self.shade, options=options)


class TimelineData(Record):
    """A timeline's file: its setting and its result."""

    version: int = FORMAT_VERSION
    software: dict[str, str]
    setting: Setting
    result: TimelineResult

    @field_serializer("setting", mode="wrap")
    def _as_stored(self, setting: Setting, serialize: SerializerFunctionWrapHandler) -> Any:
        """Leave out the paper's method, as earlier releases did."""
        fields = serialize(setting)
        if setting.method == PAPER:
            del fields["method"]
        return fields


@dataclass(frozen=True)
class TimelineCell:
    """A setting on one drop."""

    setting: Setting
    seed: int
    warm_up_s: float
    end_s: float
    cuts_messages: bool = False  # whether its start or end may fall between two broker messages

    data_type = TimelineData

    @property
    def name(self) -> str:
        """Return the name of the cell's file: an earlier release's, if that file is still right."""
        fields = dict(vars(self.setting))
        method = fields.pop("method")
        for switch in ("protect", "own_nulls"):  # which the first releases lacked
            if not fields[switch]:
                del fields[switch]
        parts: list[object] = [fields, self.warm_up_s, self.end_s]
        if method != PAPER:
            parts.append(method.model_dump(exclude_defaults=True))
        # Earlier releases counted whole messages, which biased such a cell's bit rate. This text
        # only changes the digest, so that their files are not reused.
        if self.cuts_messages:
            parts.append("letters in part")
        return f"timeline-seed{self.seed}-{self.setting.shade}-{digest(parts)}"


@dataclass(frozen=True)
class TimelineTask:
    """Cells of one drop and speed, which share their soundings."""

    scenario: Scenario
    cells: Sequence[TimelineCell]

    @property
    def cost(self) -> float:
        """Return the task's rough computing time, in timelines."""
        return len(self.cells)

    def runs(self) -> list[TimelineRun]:
        """Return the scenario and the policy of each cell."""
        return [TimelineRun(self._scenario_of(cell), cell.setting.policy) for cell in self.cells]

    def _scenario_of(self, cell: TimelineCell) -> Scenario:
        setting = cell.setting
        loads_mbps = zip(self.scenario.operators, setting.loads_mbps, strict=True)
        changes = {f"operators.{operator.name}.load_mbps": mbps for operator, mbps in loads_mbps}
        changes |= {
            "ues.speed_kmh": setting.speed_kmh,
            "timeline.broker_delay_s": setting.delay_s,
            "timeline.broker_period_s": setting.period_s,
            "timeline.ideal_link": setting.ideal_link,
            "timeline.warm_up_s": cell.warm_up_s,
        }
        return with_settings(self.scenario, changes)

    def compute(
        self, source: Source, threads: int, progress: TaskProgress | None
    ) -> list[TimelineData]:
        """Return the data of the task's cells."""
        first = self.cells[0]
        runs = self.runs()
        results = run_timelines(runs, source, first.seed, first.end_s, progress, threads)
        return [
            TimelineData(
                software=software_versions(),
                setting=cell.setting,
                result=_without_idle_warnings(result, run),
            )
            for cell, run, result in zip(self.cells, runs, results, strict=True)
        ]


def _without_idle_warnings(result: TimelineResult, run: TimelineRun) -> TimelineResult:
    """Drop the warnings of settings with no effect, since these may act in another cell."""
    idle = setup_of(run.scenario, result.seed).idle_settings(run.policy.options)
    warnings = [warning for warning in result.warnings if warning not in idle]
    return result.model_copy(update={"warnings": warnings})
