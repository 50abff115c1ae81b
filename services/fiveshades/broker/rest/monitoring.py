"""Results as the KPIs that RIC tools know, and the broker's Prometheus metrics."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from fastapi import APIRouter, Response
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fiveshades.broker.state import BrokerState
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.evaluation import CellResult
from fiveshades.model.timeline import CellLoad
from fiveshades.runtime import Transient, join_address
from fiveshades.wire import EpochResult, Kpi, Kpis


class _KpiDefinition(NamedTuple):
    """The unit and the meaning of one of 3GPP TS 28.552's measurements."""

    unit: str
    description: str


_KPIS = {
    "DRB.UEThpDl": _KpiDefinition("kbit/s", "Mean downlink throughput of the cell's UEs"),
    "RRU.PrbUsedDl": _KpiDefinition("PRB", "Mean number of downlink PRBs in use"),
    "CARR.AverageLayersDl": _KpiDefinition(
        "layer", "Mean number of downlink layers on a PRB in use"
    ),
}


def _cell_kpis(cell: CellLoad | CellResult, throughput_mbps: float | None, prbs: int) -> list[Kpi]:
    """Return one cell's KPIs. A cell with no traffic has no sample of the throughput."""
    values = {
        "DRB.UEThpDl": None if throughput_mbps is None else 1000 * throughput_mbps,
        "RRU.PrbUsedDl": round(prbs * cell.band_used),
        "CARR.AverageLayersDl": cell.layers,
    }
    return [
        Kpi(name=name, unit=_KPIS[name].unit, operator=cell.operator, cell=cell.bs, value=value)
        for name, value in values.items()
        if value is not None
    ]


def kpis_of(result: EpochResult | None, state: BrokerState, timeline: TimelineManager) -> Kpis:
    """Return each cell's KPIs in the timeline's last period, or else in the result."""
    frame = timeline.frame
    prbs = state.scenario.radio.prbs
    values: list[Kpi] = []
    if frame and frame.cells:
        for load in frame.cells:
            values += _cell_kpis(load, load.burst_mbps, prbs)
        return Kpis(epoch=state.epoch_number, time_s=frame.time_s, values=values)
    for cell in result.cells if result else []:
        mean_rate_mbps = cell.rate_mbps / cell.ues if cell.ues else None
        values += _cell_kpis(cell, mean_rate_mbps, prbs)
    return Kpis(epoch=result.epoch if result else None, values=values)


def _kpi_gauges(kpis: Kpis) -> list[GaugeMetricFamily]:
    """Return one gauge for each KPI, with a sample for each cell."""
    # Prometheus 2 allows no dot in a name, so the standard's name is also a label.
    labels = ["kpi", "unit", "operator", "cell"]
    gauges = {
        name: GaugeMetricFamily(name.replace(".", "_"), f"{description}, in {unit}.", labels=labels)
        for name, (unit, description) in _KPIS.items()
    }
    for kpi in kpis.values:
        gauges[kpi.name].add_metric([kpi.name, kpi.unit, kpi.operator, kpi.cell], kpi.value)
    return list(gauges.values())


class _BrokerCollector(Collector):
    """A Prometheus collector of the testbed's status and KPIs, for one scrape."""

    def __init__(
        self, state: BrokerState, timeline: TimelineManager, result: EpochResult | None
    ) -> None:
        self._state = state
        self._timeline = timeline
        self._result = result

    def collect(self) -> Iterator[GaugeMetricFamily]:
        """Yield the gauges of the status, and then those of the KPIs if there are any."""
        status = self._state.status(self._timeline.status())
        service_up = GaugeMetricFamily(
            "fiveshades_service_up", "As the broker sees it.", labels=["name"]
        )
        for service in status.services:
            service_up.add_metric([service.name], service.up)
        yield service_up
        yield GaugeMetricFamily(
            "fiveshades_exchanged_bytes", "Between operators in this epoch.", status.exchanged_bytes
        )
        kpis = kpis_of(self._result, self._state, self._timeline)
        if not kpis.values:
            return
        if kpis.time_s is not None:
            yield GaugeMetricFamily(
                "fiveshades_timeline_seconds", "That the KPIs are of.", kpis.time_s
            )
        if self._result:
            result_epoch = GaugeMetricFamily(
                "fiveshades_result_epoch", "The newest with a result.", labels=["shade"]
            )
            result_epoch.add_metric([self._result.shade], self._result.epoch)
            yield result_epoch
        yield from _kpi_gauges(kpis)


def monitoring_routes(state: BrokerState, timeline: TimelineManager) -> APIRouter:
    """Return the routes of metrics and KPIs.

    KPIs reveal every operator's rates, so they are served only on the protected REST port.
    """
    api = APIRouter(tags=["monitoring"])

    @api.get("/metrics", response_class=Response)
    async def get_metrics() -> Response:
        """Return the broker's metrics and the newest result's KPIs, for Prometheus."""
        result = None
        with suppress(Transient):  # a scrape matters most when Redis is away
            result = await state.last_result() if state.presence.redis_up else None
        text = generate_latest(state.endpoint.metrics.registry)
        text += generate_latest(_BrokerCollector(state, timeline, result))
        return Response(text, media_type="text/plain; version=0.0.4")

    @api.get("/v1/kpis")
    async def get_kpis() -> Kpis:
        """Return the timeline's KPIs, or else the newest result's, named as in 3GPP TS 28.552."""
        return kpis_of(await state.last_result(), state, timeline)

    @api.get("/v1/targets")
    async def get_targets() -> list[dict[str, object]]:
        """List where the other services have their `/metrics`, for `http_sd_configs`."""
        targets: list[dict[str, object]] = []
        for name, location in state.presence.locations().items():
            host, _, _grpc_port = location.address.rpartition(":")
            address = join_address(host.strip("[]"), location.http_port)
            targets.append({"targets": [address], "labels": {"service": name}})
        return targets

    return api
