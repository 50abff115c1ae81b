"""The plan of a study in simulated time: sweeps of the load, and of the exchange's freshness."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer

from fiveshades.assembly import setup_of
from fiveshades.model.sharing import PAPER, RULES, Detail, Options, Shade, options_in
from fiveshades.scenario import Scenario, with_settings
from fiveshades.study.sweep.cells import MAX_DROPS, BaseGrid, sorted_distinct
from fiveshades.study.sweep.timeline_cells import Setting, TimelineCell, TimelineTask

SPEEDS_KMH = {"walkers": 3.0, "cars": 30.0}
_LIGHT_LOAD = 0.25  # times the scenario's load
_HEAVY_LOAD = 2.0
_TIMELINES_AT_ONCE = 12  # in one task, sharing their soundings; each is about 70 MB in `paris`

_Load = Annotated[float, Field(gt=0, le=1e6)]
_Delay = Annotated[float, Field(ge=0, le=2)]
_Period = Annotated[float, Field(ge=1e-4, le=3600)]


class TimelineGrid(BaseGrid):
    """What a study in simulated time sweeps. All else is the scenario's."""

    drops: int = Field(5, ge=1, le=MAX_DROPS)
    duration_s: float = Field(1.5, gt=0, le=1e5)
    """The time that counts, after a warm-up as long as the longest delay."""
    loads_mbps: tuple[_Load, ...] = (2, 5, 10, 20, 40)
    delays_s: tuple[_Delay, ...] = (0, 0.01, 0.02, 0.05, 0.2, 0.5)
    periods_s: tuple[_Period, ...] = (0.01, 0.02, 0.05, 0.2, 0.5, 1)
    budgets_bytes: tuple[Annotated[int, Field(ge=1)], ...] = (100_000, 700_000)
    protect: bool = False
    """Whether the loads are swept with the incumbents protected, too."""
    method: Options = PAPER
    """The scheduler and the precoder's tuning, which every shade and split band gets alike. Only
    the shades that share the band get its private share."""
    loads_only: bool = False
    """Whether unequal loads, link adaptation and the exchange's freshness are left out."""

    _sort_axes = field_validator("loads_mbps", "delays_s", "periods_s", "budgets_bytes")(
        sorted_distinct
    )

    @model_serializer(mode="wrap")
    def _as_stored(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out the defaults that earlier releases lack, so that their files stay equal."""
        fields: dict[str, Any] = serialize(self)
        if self.method == PAPER:
            del fields["method"]
        if not self.loads_only:
            del fields["loads_only"]
        return fields


class Curve(NamedTuple):
    """What is compared at each load: a shade, or S0 with own nulls."""

    shade: Shade
    own_nulls: bool = False


class TimelinePlan:
    """The cells of a grid on a scenario. Each question changes one thing in the scenario.

    Attributes:
        curves: The grid's shades and S0 with own nulls, with the two split bands first.
        shades_without_exchange: The shades over which an exchange's gain is measured.
        shades_with_exchange: The shades whose broker delay and period are swept.
        unequal_loads: The loads [operator] with the first operator light, and with it heavy.
        compares_links: Whether link adaptation is compared with a known SINR.
    """

    def __init__(self, scenario: Scenario, grid: TimelineGrid) -> None:
        self.scenario = scenario
        self.grid = grid
        self.operators = [operator.name for operator in scenario.operators]
        self.clocks = setup_of(scenario, 0).clocks
        self.warm_up_s = max(scenario.timeline.warm_up_s, *grid.delays_s)
        self.curves = sorted([*map(Curve, grid.shades), Curve("S0", own_nulls=True)])
        # A shade's `detail` is how much it discloses, and is 0 if it discloses nothing.
        self.shades_without_exchange = [shade for shade in grid.shades if not RULES[shade].detail]
        self.shades_with_exchange = [] if grid.loads_only else _shades_to_age(grid.shades)
        self.unequal_loads = [] if grid.loads_only else _unequal_loads(scenario)
        adapts_links = scenario.link.model == "nr" and not scenario.timeline.ideal_link
        self.compares_links = adapts_links and not grid.loads_only

    def warnings(self) -> list[str]:
        """Return a warning for the scenario's settings that act in no cell."""
        scenario = self.scenario
        if self.shades_with_exchange:  # then UEs move in some cells
            scenario = with_settings(scenario, {"ues.speed_kmh": SPEEDS_KMH["cars"]})
        # The common load acts even beside the operators' own, as the unequal loads follow from it.
        common_load = {f"operators.{name}.load_mbps": None for name in self.operators}
        options = self.grid.method.model_copy(update={"protect": self.grid.protect})
        return setup_of(with_settings(scenario, common_load), 0).idle_settings(options)

    # Single settings

    def setting(self, shade: Shade, **changes: Any) -> Setting:
        """Return the scenario's setting with some changes, less any that cannot act in a shade."""
        unchanged = self._scenario_setting(shade)
        setting = replace(unchanged, **changes)
        if not RULES[shade].detail:
            setting = replace(setting, delay_s=unchanged.delay_s, period_s=unchanged.period_s)
        # The numbers become floats, since 2 and 2.0 would give a cell different file names.
        return replace(
            setting,
            loads_mbps=tuple(map(float, setting.loads_mbps)),
            speed_kmh=float(setting.speed_kmh),
            delay_s=float(setting.delay_s),
            period_s=float(setting.period_s),
        )

    def _scenario_setting(self, shade: Shade) -> Setting:
        scenario = self.scenario
        loads_mbps = tuple(
            scenario.traffic.load_mbps if operator.load_mbps is None else operator.load_mbps
            for operator in scenario.operators
        )
        return Setting(
            shade,
            loads_mbps,
            speed_kmh=scenario.ues.speed_kmh,
            delay_s=scenario.timeline.broker_delay_s,
            period_s=scenario.timeline.broker_period_s,
            ideal_link=scenario.timeline.ideal_link,
            method=options_in(shade, self.grid.method),
        )

    def at_loads(self, curve: Curve, loads_mbps: tuple[float, ...]) -> Setting:
        """Return a curve's setting with a load for each operator."""
        return self.setting(curve.shade, own_nulls=curve.own_nulls, loads_mbps=loads_mbps)

    def at_load(self, curve: Curve, load_mbps: float) -> Setting:
        """Return a curve's setting with the same load on every operator."""
        return self.at_loads(curve, (load_mbps,) * len(self.operators))

    def with_link(self, curve: Curve, *, ideal: bool) -> Setting:
        """Return a curve's setting in which BSs know the SINR, or have to learn it."""
        return self.setting(curve.shade, own_nulls=curve.own_nulls, ideal_link=ideal)

    def exchange(self, shade: Shade, speed_kmh: float, **changes: Any) -> Setting:
        """Return a shade's setting with the grid's freshest exchange, but for some changes."""
        freshest = {"delay_s": self.grid.delays_s[0], "period_s": self.grid.periods_s[0]}
        return self.setting(shade, speed_kmh=speed_kmh, **freshest | changes)

    def freshness_axes(self) -> dict[str, tuple[float, ...]]:
        """Return the values of the broker's delay and period, by their names in a `Setting`."""
        return {"delay_s": self.grid.delays_s, "period_s": self.grid.periods_s}

    def freshness_sweep(self, shade: Shade, speed_kmh: float, axis: str) -> list[Setting]:
        """Return a shade's settings along one of the `freshness_axes`."""
        values_s = self.freshness_axes()[axis]
        return [self.exchange(shade, speed_kmh, **{axis: value_s}) for value_s in values_s]

    # The whole study

    def sweep(self) -> list[Setting]:
        """Return all settings that do not depend on the results of others."""
        return list(dict.fromkeys([*self._load_settings(), *self._exchange_settings()]))

    def _load_settings(self) -> Iterator[Setting]:
        equal = [
            self.at_load(curve, mbps) for mbps in self.grid.loads_mbps for curve in self.curves
        ]
        yield from equal
        if self.grid.protect:
            yield from (
                replace(setting, protect=True) for setting in equal if not setting.own_nulls
            )
        for loads_mbps in self.unequal_loads:
            yield from (self.at_loads(curve, loads_mbps) for curve in self.curves)
        if self.compares_links:
            for ideal in (False, True):
                yield from (self.with_link(curve, ideal=ideal) for curve in self.curves)

    def _exchange_settings(self) -> Iterator[Setting]:
        if not self.shades_with_exchange:
            return
        for speed_kmh in SPEEDS_KMH.values():
            yield from (self.exchange(shade, speed_kmh) for shade in self.shades_without_exchange)
            yield self.exchange("S0", speed_kmh, own_nulls=True)
            for shade in self.shades_with_exchange:
                for axis in self.freshness_axes():
                    yield from self.freshness_sweep(shade, speed_kmh, axis)

    def cells(self, setting: Setting) -> list[TimelineCell]:
        """Return a setting's cell on each drop. Settings with the same result share theirs."""
        setting = self._representative(setting)
        end_s = self.warm_up_s + self.grid.duration_s
        cuts_messages = self._cuts_messages(setting, end_s)
        return [
            TimelineCell(setting, seed, float(self.warm_up_s), end_s, cuts_messages)
            for seed in self.grid.seeds
        ]

    def _representative(self, setting: Setting) -> Setting:
        """Return the one setting that stands for all with the same result.

        A shade that discloses only sums of covariances sends them once for each sounding. Any
        broker period that divides the sounding period sends them at once, so all such are alike.
        That is not so for a method with rounds, but its two split bands are alike, since it always
        has own nulls.
        """
        if setting.method.has_rounds:
            return replace(setting, own_nulls=False)
        sounding_ns = round(self.clocks.sounding_s * 1e9)
        period_ns = round(setting.period_s * 1e9)
        if RULES[setting.shade].detail is Detail.SUM and sounding_ns % period_ns == 0:
            return replace(setting, period_s=float(self.clocks.sounding_s))
        return setting

    def _cuts_messages(self, setting: Setting, end_s: float) -> bool:
        """Return whether the measured time begins or ends between two messages of a kind.

        That is so unless the soundings, the RIC and the broker all tick at both ends. The answer
        only enters the cell's name: see `TimelineCell.name`.
        """
        if not RULES[setting.shade].detail:
            return False
        clocks = self.clocks
        periods_s = (clocks.sounding_s, clocks.ric_s, setting.period_s)
        edges = (clocks.steps(self.warm_up_s), clocks.steps(end_s))
        return not all(clocks.ticks(period_s, step) for period_s in periods_s for step in edges)

    def tasks(self, cells: Iterable[TimelineCell]) -> list[TimelineTask]:
        """Return the tasks that compute some cells, drop after drop."""
        by_channel: dict[tuple[int, float], list[TimelineCell]] = {}
        for cell in cells:
            by_channel.setdefault((cell.seed, cell.setting.speed_kmh), []).append(cell)
        tasks = []
        for _, group in sorted(by_channel.items()):
            parts = math.ceil(len(group) / _TIMELINES_AT_ONCE)
            tasks += [TimelineTask(self.scenario, group[part::parts]) for part in range(parts)]
        return tasks


def _shades_to_age(shades: Iterable[Shade]) -> list[Shade]:
    """Return the shades whose exchange is swept. S3 stands for S2, which exchanges the same."""
    exchanging = [shade for shade in shades if RULES[shade].detail]
    return [shade for shade in exchanging if shade != "S2" or "S3" not in exchanging]


def _unequal_loads(scenario: Scenario) -> list[tuple[float, ...]]:
    others = scenario.operators[1:]
    if not others:
        return []
    light_mbps = _LIGHT_LOAD * scenario.traffic.load_mbps
    heavy_mbps = _HEAVY_LOAD * scenario.traffic.load_mbps
    first_is_light = (light_mbps, *(heavy_mbps for _ in others))
    first_is_heavy = (heavy_mbps, *(light_mbps for _ in others))
    return [first_is_light, first_is_heavy]
