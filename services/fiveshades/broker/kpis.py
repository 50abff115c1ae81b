"""Results as the KPIs that RIC tools know, and the broker's Prometheus metrics."""

from collections.abc import Iterator
from contextlib import suppress

from fastapi import APIRouter, Response
from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fiveshades.broker.state import State
from fiveshades.broker.timeline import TimelineManager
from fiveshades.model.evaluation import CellResult
from fiveshades.model.timeline import CellLoad
from fiveshades.runtime import Transient, join_address
from fiveshades.wire import EpochResult, Kpi, Kpis

_KPIS = {
    "DRB.UEThpDl": ("kbit/s", "Mean downlink throughput of the cell's UEs"),
    "RRU.PrbUsedDl": ("PRB", "Mean number of downlink PRBs in use"),
    "CARR.AverageLayersDl": ("layer", "Mean number of downlink layers on a PRB in use"),
}


def _cell_kpis(cell: CellLoad | CellResult, mbps: float | None, prbs: int) -> list[Kpi]:
    """Return one cell's KPIs. A cell with no traffic has no sample of the throughput."""
    values = {
        "DRB.UEThpDl": None if mbps is None else 1000 * mbps,
        "RRU.PrbUsedDl": round(prbs * cell.band_used),
        "CARR.AverageLayersDl": cell.layers,
    }
    return [
        Kpi(name=name, unit=_KPIS[name][0], operator=cell.operator, cell=cell.bs, value=value)
        for name, value in values.items()
        if value is not None
    ]


def kpis_of(result: EpochResult | None, state: State, desk: TimelineManager) -> Kpis:
    """Each cell's: in the timeline's last period if there is one, and else in the result."""
    frame = desk.frame
    prbs = state.scenario.radio.prbs
    values: list[Kpi] = []
    if frame and frame.cells:
        for load in frame.cells:
            values += _cell_kpis(load, load.burst_mbps, prbs)
        return Kpis(epoch=state.number, time_s=frame.time_s, values=values)
    for cell in result.cells if result else []:
        values += _cell_kpis(cell, cell.rate_mbps / cell.ues if cell.ues else None, prbs)
    return Kpis(epoch=result.epoch if result else None, values=values)


class _Snapshot(Collector):
    def __init__(self, state: State, desk: TimelineManager, result: EpochResult | None) -> None:
        self._state, self._desk, self._result = state, desk, result

    def collect(self) -> Iterator[GaugeMetricFamily]:
        status, result = self._state.status(self._desk.status()), self._result
        up = GaugeMetricFamily("fiveshades_service_up", "As the broker sees it.", labels=["name"])
        for service in status.services:
            up.add_metric([service.name], service.up)
        yield up
        yield GaugeMetricFamily(
            "fiveshades_exchanged_bytes", "Between operators in this epoch.", status.exchanged_bytes
        )
        if not (kpis := kpis_of(result, self._state, self._desk)).values:
            return
        if kpis.time_s is not None:
            yield GaugeMetricFamily(
                "fiveshades_timeline_seconds", "That the KPIs are of.", kpis.time_s
            )
        if result:
            epoch = GaugeMetricFamily(
                "fiveshades_result_epoch", "The newest with a result.", labels=["shade"]
            )
            epoch.add_metric([result.shade], result.epoch)
            yield epoch
        # Prometheus 2 allows no dot in a name, so the standard's name is also a label.
        labels = ["kpi", "unit", "operator", "cell"]
        families = {
            name: GaugeMetricFamily(name.replace(".", "_"), f"{text}, in {unit}.", labels=labels)
            for name, (unit, text) in _KPIS.items()
        }
        for kpi in kpis.values:
            families[kpi.name].add_metric([kpi.name, kpi.unit, kpi.operator, kpi.cell], kpi.value)
        yield from families.values()


def metrics_routes(state: State, desk: TimelineManager) -> APIRouter:
    """KPIs tell of every operator, so they are on the guarded REST port alone."""
    api = APIRouter(tags=["monitoring"])

    @api.get("/metrics", response_class=Response)
    async def get_metrics() -> Response:
        """The broker's metrics and the newest result's KPIs, for Prometheus."""
        result = None
        with suppress(Transient):  # a scrape matters most when Redis is away
            result = await state.last_result() if state.presence.redis_up else None
        text = generate_latest(state.endpoint.meters.registry) + generate_latest(
            _Snapshot(state, desk, result)
        )
        return Response(text, media_type="text/plain; version=0.0.4")

    @api.get("/v1/kpis")
    async def get_kpis() -> Kpis:
        """The timeline's KPIs, or else the newest result's, named as in 3GPP TS 28.552."""
        return kpis_of(await state.last_result(), state, desk)

    @api.get("/v1/targets")
    async def get_targets() -> list[dict[str, object]]:
        """Where the other services have their `/metrics`, for Prometheus's `http_sd_configs`."""
        return [
            {
                "targets": [
                    join_address(peer.address.rpartition(":")[0].strip("[]"), peer.http_port)
                ],
                "labels": {"service": name},
            }
            for name, peer in state.presence.locations().items()
        ]

    return api
