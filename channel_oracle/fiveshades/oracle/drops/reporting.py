"""The UEs' reports, from the true downlink at the time when they measure it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from fiveshades.basics import Complexes, Ints, Once, Reals
from fiveshades.model.radio import CodewordSearch, Network, Reports, cell_reports
from fiveshades.oracle.drops.channels import Channels

CellReports = Callable[[Network, int, Complexes, Reals], Reports]  # as `cell_reports`


def measured_reports(
    network: Network,
    serving_bs: Ints,
    downlink_at: Callable[[int, Ints], Complexes],
    received_w: Reals,
    split_band: bool,
    kind: CellReports = cell_reports,
) -> Reports:
    """Return the reports of one operator's UEs.

    A UE takes as interference all that other BSs send on its band, or leak into it. It measures
    that on reference signals, which have no beams and no nulls.

    Args:
        downlink_at: Gives the true channels from a BS to some of these UEs.
        received_w: [ue, operator], the power at one antenna from all BSs but the UE's own, if they
            spread their power over all chains and the whole carrier.
        kind: Makes the reports of one cell.
    """
    operator = int(network.operator[serving_bs[0]])
    plan = network.band_plan(split_band)
    band_share = plan.operator_shares
    floor_w = network.noise_w + received_w @ (plan.coupling[:, operator] / band_share)
    power_over_floor = network.power_w[serving_bs] / band_share[operator] / floor_w

    by_cell = []
    for bs in np.unique(serving_bs).tolist():
        ues = np.flatnonzero(serving_bs == bs)
        by_cell.append(kind(network, bs, downlink_at(bs, ues), power_over_floor[ues]))
    place_by_cell = np.argsort(np.argsort(serving_bs, kind="stable"))
    return Reports.joined(by_cell).take(place_by_cell)


class DropReports:
    """The reports of one drop's UEs. Each is made once, and threads may share them."""

    def __init__(self, channels: Channels) -> None:
        self._channels = channels
        self._once = Once()

    def __call__(
        self, operator: int, split_band: bool, kind: CellReports = cell_reports
    ) -> Reports:
        """Return the reports of one operator's UEs, on a split band or a shared one."""
        key = (operator, split_band, kind)
        return self._once(key, partial(self._measure, *key))

    def _measure(self, operator: int, split_band: bool, kind: CellReports) -> Reports:
        channels = self._channels
        ues = channels.drop.ues_of(channels.network, operator)
        return measured_reports(
            channels.network,
            channels.drop.serving_bs[ues],
            lambda bs, served: channels.reported(bs, ues.start + served),
            self._once(operator, partial(self._received_w, ues)),
            split_band,
            self._cell_reports if kind is cell_reports else kind,
        )

    def _cell_reports(
        self, network: Network, bs: int, channel: Complexes, power_over_floor: Reals
    ) -> Reports:
        """Return `cell_reports`, with one search of the codebook for both bands."""
        search = self._once(("search", bs), partial(CodewordSearch, network, bs, channel))
        return search.reports(power_over_floor)

    def _received_w(self, ues: slice) -> Reals:
        """Return `received_w` of `measured_reports` for a range of UEs."""
        network = self._channels.network
        drop = self._channels.drop
        received_w = np.zeros((len(drop.ids), len(network.operators)))
        if drop.reach:
            received_w += drop.reach.far_w
        for bs in np.unique(drop.serving_bs).tolist():
            known = drop.known(bs, ues)
            gain = self._channels.sounded_gains(bs, known)
            interferes = drop.serving_bs[known] != bs
            received_w[known, network.operator[bs]] += interferes * network.power_w[bs] * gain
        return received_w[ues]
