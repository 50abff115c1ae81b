"""Which cells a study in simulated time consists of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field, field_validator

from fiveshades.basics import Record
from fiveshades.model.sharing import RULES, SHADES, Detail, Shade, make_policy
from fiveshades.model.timeline import TimelineResult
from fiveshades.oracle import Source
from fiveshades.scenario import Scenario, digest, setup_of, with_settings
from fiveshades.simulation import Course, run_courses
from fiveshades.study.sweep.folder import software_versions
from fiveshades.study.sweep.plan import Seeded

FORMAT_VERSION = 1  # of a cell
SPEEDS_KMH = {"walkers": 3.0, "cars": 30.0}
_LIGHT, _HEAVY = 0.25, 2.0  # times the scenario's load
_AT_ONCE = 12  # timelines that share their soundings; each holds about 70 MB in `paris`
Positive = tuple[Annotated[float, Field(gt=0, le=1e6)], ...]


class TimelineGrid(Seeded):
    """What is swept. All else is the scenario's."""

    drops: int = Field(5, ge=1, le=10_000)
    shades: tuple[Shade, ...] = SHADES
    duration_s: float = Field(1.5, gt=0, le=1e5)
    """After a warm-up as long as the longest delay."""
    loads_mbps: Positive = (2, 5, 10, 20, 40)
    delays_s: tuple[Annotated[float, Field(ge=0, le=2)], ...] = (0, 0.01, 0.02, 0.05, 0.2, 0.5)
    periods_s: Positive = (0.01, 0.02, 0.05, 0.2, 0.5, 1)
    budgets_bytes: tuple[Annotated[int, Field(ge=1)], ...] = (100_000, 700_000)
    protect: bool = False
    """Whether the loads are swept with the incumbents protected, too."""

    @field_validator("shades", "loads_mbps", "delays_s", "periods_s", "budgets_bytes")
    @classmethod
    def _in_order(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(sorted(set(values)))


@dataclass(frozen=True)
class Setting:
    """A point of a curve. It has a cell on each drop."""

    shade: Shade
    loads_mbps: tuple[float, ...]  # [operator]
    speed_kmh: float
    delay_s: float
    period_s: float
    ideal_link: bool
    budget_bytes: int | None = None
    protect: bool = False


@dataclass(frozen=True)
class TimelineCell:
    """A setting on one drop."""

    setting: Setting
    seed: int
    warm_up_s: float
    end_s: float

    @property
    def name(self) -> str:
        """Of its file."""
        # A cell that does not protect has the name that earlier releases gave it.
        own = {k: value for k, value in vars(self.setting).items() if k != "protect" or value}
        key = digest([own, self.warm_up_s, self.end_s])
        return f"timeline-seed{self.seed}-{self.setting.shade}-{key}"


class TimelineData(Record):
    """A cell's file."""

    version: int = FORMAT_VERSION
    software: dict[str, str]
    setting: Setting
    result: TimelineResult


@dataclass(frozen=True)
class TimelineTask:
    """Cells of one drop and speed, which share their soundings."""

    scenario: Scenario
    cells: Sequence[TimelineCell]

    def courses(self) -> list[Course]:
        """One for each cell."""
        courses = []
        for cell in self.cells:
            own = cell.setting
            settings = {
                f"operators.{o.name}.load_mbps": load
                for o, load in zip(self.scenario.operators, own.loads_mbps, strict=True)
            }
            settings |= {
                "ues.speed_kmh": own.speed_kmh,
                "timeline.broker_delay_s": own.delay_s,
                "timeline.broker_period_s": own.period_s,
                "timeline.ideal_link": own.ideal_link,
                "timeline.warm_up_s": cell.warm_up_s,
            }
            options = {"budget_bytes": own.budget_bytes, "protect": own.protect}
            policy = make_policy(own.shade, options=options)
            courses.append(Course(with_settings(self.scenario, settings), policy))
        return courses

    def compute(
        self, source: Source, threads: int, progress: Callable[[int, int], None] | None
    ) -> list[TimelineData]:
        """The data of its cells."""
        first = self.cells[0]
        results = run_courses(self.courses(), source, first.seed, first.end_s, progress)
        return [
            TimelineData(software=software_versions(), setting=cell.setting, result=result)
            for cell, result in zip(self.cells, results, strict=True)
        ]


class TimelinePlan:
    """A grid on a scenario. Each question changes one thing in the scenario's own setting."""

    def __init__(self, scenario: Scenario, grid: TimelineGrid) -> None:
        self.scenario, self.grid = scenario, grid
        self.names = [operator.name for operator in scenario.operators]
        self.load_mbps, self.clocks = scenario.traffic.load_mbps, setup_of(scenario, 0).clocks
        self.warm_up_s = max(scenario.timeline.warm_up_s, *grid.delays_s)
        self.rivals = [shade for shade in grid.shades if not RULES[shade].detail]
        # S2 ages as S3 does, since they exchange the same.
        sharing = [shade for shade in grid.shades if RULES[shade].detail]
        self.exchanging = [s for s in sharing if s != "S2" or "S3" not in sharing]
        light, heavy, others = _LIGHT * self.load_mbps, _HEAVY * self.load_mbps, len(self.names) - 1
        self.mixes = [(light, *[heavy] * others), (heavy, *[light] * others)] * (others > 0)
        self.learns = scenario.link.model == "nr" and not scenario.timeline.ideal_link

    def setting(self, shade: Shade, **changes: Any) -> Setting:
        """The scenario's, but for some changes. Those that a shade cannot feel are left out."""
        scenario, own = self.scenario, self.scenario.timeline
        loads = (self.load_mbps if o.load_mbps is None else o.load_mbps for o in scenario.operators)
        clocks = own.broker_delay_s, own.broker_period_s
        given = replace(
            Setting(shade, tuple(loads), scenario.ues.speed_kmh, *clocks, own.ideal_link), **changes
        )
        detail, delay_s, period_s = RULES[shade].detail, given.delay_s, given.period_s
        if not detail:
            delay_s, period_s = clocks
        # Sums cross once for each sounding, at once, under any period that divides its own.
        sounding, period = (round(s * 1e9) for s in (self.clocks.sounding_s, period_s))
        if detail is Detail.SUM and sounding % period == 0:
            period_s = self.clocks.sounding_s
        numbers = {"speed_kmh": given.speed_kmh, "delay_s": delay_s, "period_s": period_s}
        floats: dict[str, Any] = {name: float(value) for name, value in numbers.items()}
        return replace(given, loads_mbps=tuple(map(float, given.loads_mbps)), **floats)

    def at_load(self, shade: Shade, load_mbps: float) -> Setting:
        """With the same load on every operator."""
        return self.setting(shade, loads_mbps=(load_mbps,) * len(self.names))

    def exchange(self, shade: Shade, speed_kmh: float, **changes: Any) -> Setting:
        """With the freshest exchange of the grid, but for some changes."""
        freshest = {"delay_s": self.grid.delays_s[0], "period_s": self.grid.periods_s[0]}
        return self.setting(shade, speed_kmh=speed_kmh, **freshest | changes)

    def sweep(self) -> list[Setting]:
        """All that can be known beforehand."""
        grid, shades = self.grid, self.grid.shades
        settings = [self.at_load(shade, load) for load in grid.loads_mbps for shade in shades]
        settings += [replace(setting, protect=True) for setting in settings if grid.protect]
        settings += [self.setting(shade, loads_mbps=mix) for mix in self.mixes for shade in shades]
        for ideal_link in (False, True) * self.learns:
            settings += [self.setting(shade, ideal_link=ideal_link) for shade in shades]
        for speed in SPEEDS_KMH.values() if self.exchanging else ():
            settings += [self.exchange(shade, speed) for shade in self.rivals]
            for shade in self.exchanging:
                settings += [self.exchange(shade, speed, delay_s=s) for s in grid.delays_s]
                settings += [self.exchange(shade, speed, period_s=s) for s in grid.periods_s]
        return list(dict.fromkeys(settings))

    def cells(self, setting: Setting) -> list[TimelineCell]:
        """One for each drop."""
        end_s = self.warm_up_s + self.grid.duration_s
        return [
            TimelineCell(setting, seed, float(self.warm_up_s), end_s) for seed in self.grid.seeds
        ]

    def tasks(self, cells: Iterable[TimelineCell]) -> list[TimelineTask]:
        """Drop after drop."""
        groups: dict[tuple[int, float], list[TimelineCell]] = {}
        for cell in cells:
            groups.setdefault((cell.seed, cell.setting.speed_kmh), []).append(cell)
        return [
            TimelineTask(self.scenario, group[part :: -(-len(group) // _AT_ONCE)])
            for _, group in sorted(groups.items())
            for part in range(-(-len(group) // _AT_ONCE))
        ]
