"""Which cells a study in simulated time consists of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_serializer,
    field_validator,
    model_serializer,
)

from fiveshades.basics import Record
from fiveshades.model.sharing import PAPER, RULES, SHADES, Detail, Options, Shade, make_policy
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
_LATER_SWITCHES = ("protect", "own_nulls")
Positive = tuple[Annotated[float, Field(gt=0, le=1e6)], ...]


class TimelineGrid(Seeded):
    """What is swept. All else is the scenario's."""

    drops: int = Field(5, ge=1, le=10_000)
    shades: tuple[Shade, ...] = SHADES
    duration_s: float = Field(1.5, gt=0, le=1e5)
    """After a warm-up as long as the longest delay."""
    loads_mbps: Positive = (2, 5, 10, 20, 40)
    delays_s: tuple[Annotated[float, Field(ge=0, le=2)], ...] = (0, 0.01, 0.02, 0.05, 0.2, 0.5)
    periods_s: tuple[Annotated[float, Field(ge=1e-4, le=3600)], ...] = (
        0.01,
        0.02,
        0.05,
        0.2,
        0.5,
        1,
    )
    budgets_bytes: tuple[Annotated[int, Field(ge=1)], ...] = (100_000, 700_000)
    protect: bool = False
    """Whether the loads are swept with the incumbents protected, too."""
    method: Options = PAPER
    """The scheduler and the precoder's tuning, which every shade and split band gets alike."""
    loads_only: bool = False
    """Whether unequal loads, link adaptation and the exchange's freshness are left out."""

    @field_validator("shades", "loads_mbps", "delays_s", "periods_s", "budgets_bytes")
    @classmethod
    def _in_order(cls, values: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(sorted(set(values)))

    @model_serializer(mode="wrap")
    def _as_stored(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the defaults that earlier releases lack, so that their files stay equal."""
        fields: dict[str, Any] = serialize(self)
        if self.method == PAPER:
            del fields["method"]
        if not self.loads_only:
            del fields["loads_only"]
        return fields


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
    own_nulls: bool = False
    method: Options = PAPER


class Curve(NamedTuple):
    """What is compared at each load: a shade, or S0 with own nulls."""

    shade: Shade
    own_nulls: bool = False


@dataclass(frozen=True)
class TimelineCell:
    """A setting on one drop."""

    setting: Setting
    seed: int
    warm_up_s: float
    end_s: float
    cuts_letters: bool = False  # whether its start or end may fall between two letters

    @property
    def name(self) -> str:
        """The name of its file. It is an earlier release's, wherever that file is still right."""
        own = {k: v for k, v in vars(self.setting).items() if v or k not in _LATER_SWITCHES}
        del own["method"]
        parts: list[object] = [own, self.warm_up_s, self.end_s]
        if self.setting.method != PAPER:
            parts.append(self.setting.method.model_dump(exclude_defaults=True))
        if self.cuts_letters:  # earlier releases counted whole letters, which biased the bit rate
            parts.append("letters in part")
        key = digest(parts)
        return f"timeline-seed{self.seed}-{self.setting.shade}-{key}"


class TimelineData(Record):
    """A cell's file."""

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


def _without_idle_settings(result: TimelineResult, course: Course) -> TimelineResult:
    """Drop those warnings, since a setting that is idle in one cell may act in another."""
    idle = setup_of(course.scenario, result.seed).idle_settings(course.policy.options)
    return result.model_copy(update={"warnings": [w for w in result.warnings if w not in idle]})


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
            options = own.method.model_dump() | {
                "budget_bytes": own.budget_bytes,
                "protect": own.protect,
                "own_nulls": own.own_nulls,
            }
            policy = make_policy(own.shade, options=options)
            courses.append(Course(with_settings(self.scenario, settings), policy))
        return courses

    def compute(
        self, source: Source, threads: int, progress: Callable[[int, int], None] | None
    ) -> list[TimelineData]:
        """The data of its cells."""
        first = self.cells[0]
        courses = self.courses()
        results = run_courses(courses, source, first.seed, first.end_s, progress)
        results = list(map(_without_idle_settings, results, courses))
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
        self.curves = sorted([*map(Curve, grid.shades), Curve("S0", own_nulls=True)])
        self.rivals = [shade for shade in grid.shades if not RULES[shade].detail]
        # S2 ages as S3 does, since they exchange the same.
        sharing = [shade for shade in grid.shades if RULES[shade].detail]
        self.exchanging = [s for s in sharing if s != "S2" or "S3" not in sharing]
        light, heavy, others = _LIGHT * self.load_mbps, _HEAVY * self.load_mbps, len(self.names) - 1
        self.mixes = [(light, *[heavy] * others), (heavy, *[light] * others)] * (others > 0)
        self.learns = scenario.link.model == "nr" and not scenario.timeline.ideal_link
        if grid.loads_only:
            self.exchanging = []
            self.mixes = []
            self.learns = False

    def warnings(self) -> list[str]:
        """Return a warning for the scenario's settings that act in no cell."""
        scenario = self.scenario
        if self.exchanging:  # then UEs move in some cells
            scenario = with_settings(scenario, {"ues.speed_kmh": SPEEDS_KMH["cars"]})
        # The common load acts even beside the operators' own, as the unequal loads follow from it.
        common = {f"operators.{name}.load_mbps": None for name in self.names}
        options = self.grid.method.model_copy(update={"protect": self.grid.protect})
        return setup_of(with_settings(scenario, common), 0).idle_settings(options)

    def setting(self, shade: Shade, **changes: Any) -> Setting:
        """The scenario's, but for some changes. Those that a shade cannot feel are left out."""
        scenario, own = self.scenario, self.scenario.timeline
        loads = (self.load_mbps if o.load_mbps is None else o.load_mbps for o in scenario.operators)
        clocks = own.broker_delay_s, own.broker_period_s
        given = replace(
            Setting(shade, tuple(loads), scenario.ues.speed_kmh, *clocks, own.ideal_link), **changes
        )
        delay_s, period_s = (given.delay_s, given.period_s) if RULES[shade].detail else clocks
        numbers = {"speed_kmh": given.speed_kmh, "delay_s": delay_s, "period_s": period_s}
        floats: dict[str, Any] = {name: float(value) for name, value in numbers.items()}
        loads_mbps = tuple(map(float, given.loads_mbps))
        return replace(given, loads_mbps=loads_mbps, method=self.grid.method, **floats)

    def at_loads(self, curve: Curve, loads_mbps: tuple[float, ...]) -> Setting:
        """Return a curve's setting with a load for each operator."""
        return self.setting(curve.shade, own_nulls=curve.own_nulls, loads_mbps=loads_mbps)

    def at_load(self, curve: Curve, load_mbps: float) -> Setting:
        """Return a curve's setting with the same load on every operator."""
        return self.at_loads(curve, (load_mbps,) * len(self.names))

    def exchange(self, shade: Shade, speed_kmh: float, **changes: Any) -> Setting:
        """With the freshest exchange of the grid, but for some changes."""
        freshest = {"delay_s": self.grid.delays_s[0], "period_s": self.grid.periods_s[0]}
        return self.setting(shade, speed_kmh=speed_kmh, **freshest | changes)

    def sweep(self) -> list[Setting]:
        """All that can be known beforehand."""
        grid = self.grid
        curves = self.curves
        settings = [self.at_load(curve, load) for load in grid.loads_mbps for curve in curves]
        if grid.protect:
            settings += [replace(one, protect=True) for one in settings if not one.own_nulls]
        settings += [self.at_loads(curve, mix) for mix in self.mixes for curve in curves]
        for ideal_link in (False, True) if self.learns else ():
            settings += [
                self.setting(shade, own_nulls=own_nulls, ideal_link=ideal_link)
                for shade, own_nulls in curves
            ]
        for speed in SPEEDS_KMH.values() if self.exchanging else ():
            settings += [self.exchange(shade, speed) for shade in self.rivals]
            settings.append(self.exchange("S0", speed, own_nulls=True))
            for shade in self.exchanging:
                settings += [self.exchange(shade, speed, delay_s=s) for s in grid.delays_s]
                settings += [self.exchange(shade, speed, period_s=s) for s in grid.periods_s]
        return list(dict.fromkeys(settings))

    def _as_run(self, setting: Setting) -> Setting:
        """Return the one setting that stands for all with the same result.

        Sums cross once for each sounding, at once, under any period that divides the sounding's.
        """
        sounding_ns = round(self.clocks.sounding_s * 1e9)
        period_ns = round(setting.period_s * 1e9)
        if RULES[setting.shade].detail is Detail.SUM and sounding_ns % period_ns == 0:
            return replace(setting, period_s=float(self.clocks.sounding_s))
        return setting

    def _cuts_letters(self, setting: Setting, end_s: float) -> bool:
        clocks = self.clocks
        periods_s = clocks.sounding_s, clocks.ric_s, setting.period_s
        edges = clocks.steps(self.warm_up_s), clocks.steps(end_s)
        is_whole = all(clocks.ticks(period_s, step) for period_s in periods_s for step in edges)
        return bool(RULES[setting.shade].detail) and not is_whole

    def cells(self, setting: Setting) -> list[TimelineCell]:
        """Return a setting's cell on each drop. Settings with the same result share theirs."""
        setting = self._as_run(setting)
        end_s = self.warm_up_s + self.grid.duration_s
        cuts_letters = self._cuts_letters(setting, end_s)
        return [
            TimelineCell(setting, seed, float(self.warm_up_s), end_s, cuts_letters)
            for seed in self.grid.seeds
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
