"""Soundings and received fields, step by step."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from fiveshades.basics import Bools, Complexes, InputError, Ints, Reals
from fiveshades.model.estimation import ReducedCsi
from fiveshades.model.incumbents import IncumbentGainMap
from fiveshades.model.radio import (
    Pilots,
    RandomStream,
    Reports,
    calibration_errors,
    calibration_leakage_of,
    generator,
    pilot_sequences,
)
from fiveshades.model.timeline import Clocks, NoiseBank, draw_sounding, least_power
from fiveshades.oracle.drops import DropGenerator, PoolChannels, measured_reports
from fiveshades.oracle.moving.file_links import FileLinks
from fiveshades.oracle.moving.pool_links import PoolLinks
from fiveshades.oracle.sources import AnyDropGenerator


class TimeVaryingChannel:
    """One drop's channel in simulated time.

    It implements two protocols of `model.timeline`: `ChannelModel`, the true channel, and
    `SrsSource`, from which every operator gets its soundings.
    """

    def __init__(self, drops: AnyDropGenerator, seed: int, clocks: Clocks) -> None:
        channels = drops.drop(seed)
        self._channels = channels
        self._links: PoolLinks | FileLinks
        if isinstance(drops, DropGenerator):
            assert isinstance(channels, PoolChannels)
            self._links = PoolLinks(drops, channels)
        elif drops.tensors.estimate is None:
            self._links = FileLinks(channels)
        else:
            raise InputError(
                "Simulated time sounds again and again, so it cannot use a file's own estimates: "
                "save the file without `estimate`."
            )
        self._network = channels.network
        self._clocks = clocks
        # Warnings about `sounding.age_s` are left out, since the clocks set a sounding's age here.
        kept = (text for text in channels.drop.warnings if "sounding.age_s" not in text)
        self.drop = replace(channels.drop, warnings=(*kept, *self._links.warnings))
        self._noise = NoiseBank(seed, self._network.most_antennas)
        stations = len(self._network.bs_names)
        self._errors = [calibration_errors(self._network, seed, bs) for bs in range(stations)]
        # The caches hold a sounding of each operator, and one more, at each BS.
        at_once = (len(self._network.operators) + 1) * stations
        self._cached_rows = lru_cache(at_once)(self._rows)
        self._cached_sounding = lru_cache(at_once)(self._sound)
        self._cached_reports = lru_cache(at_once)(self._reports)
        self._report_delay_s = drops.scenario.reports.delay_s

    def _ues(self, operator: int) -> Ints:
        return np.arange(len(self.drop.ids))[self.drop.ues_of(self._network, operator)]

    def _rows(
        self, time_s: float, bs: int, operator: int, serves: bytes, pilots: Pilots | None
    ) -> tuple[Ints, Complexes]:
        """Return the noise-free covariance of each of an operator's UEs, as ranks and rows.

        A UE has as many rows x [row, antenna] as its rank, and their x x^H sum to its covariance
        but for what noise would hide. With `pilots`, its channel includes those of the UEs on the
        same pilot sequence. `serves` is the mask of the UEs that the BS serves, as bytes so that it
        can be a cache key.
        """
        network = self._network
        ues = self._ues(operator)
        groups = list(ues[:, None])
        if pilots:
            sequences = pilot_sequences(network, self.drop, pilots)
            groups = [np.flatnonzero(sequences == sequence) for sequence in sequences[ues]]
        least = least_power(network, bs, operator, np.frombuffer(serves, bool))
        return self._links.rows(bs, time_s, groups, least)

    def _sound(
        self,
        step: int,
        bs: int,
        operator: int,
        serves: bytes,
        split_band: bool,
        stream: RandomStream,
    ) -> ReducedCsi:
        """Return a noisy sounding, whose noise is drawn from the random stream `stream`."""
        network = self._network
        time_s = 0 if self._links.is_still else self._clocks.time_s(step)
        pilots = Pilots(step, split_band) if network.sequences else None
        clean = self._cached_rows(time_s, bs, operator, serves, pilots)
        rng = generator(self.drop.seed, stream, step, bs, operator)
        return draw_sounding(
            network, bs, operator, clean, np.frombuffer(serves, bool), self._noise, rng
        )

    def sound(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return an operator's sounding at a BS in a step. `serves` marks that BS's UEs: [ue]."""
        split_band = split_band and self._network.sequences is not None
        return self._cached_sounding(
            step, bs, operator, serves.tobytes(), split_band, RandomStream.RESOUNDING
        )

    def overhear(
        self, step: int, bs: int, operator: int, serves: Bools, split_band: bool
    ) -> ReducedCsi:
        """Return the sounding of `sound` as the auditor receives it, with noise of its own."""
        split_band = split_band and self._network.sequences is not None
        noise = RandomStream.AUDIT_RESOUNDING
        return self._sound(step, bs, operator, serves.tobytes(), split_band, noise)

    def report(self, step: int, serving_bs: Ints, split_band: bool) -> Reports:
        """Return the reports that go with a step's sounding. `serving_bs` is of one operator."""
        time_s = 0 if self._links.is_still else self._clocks.time_s(step) - self._report_delay_s
        return self._cached_reports(max(time_s, 0), tuple(serving_bs.tolist()), split_band)

    def _reports(self, time_s: float, cells: tuple[int, ...], split_band: bool) -> Reports:
        """Return what one operator's UEs, which are in these cells, measure at a time."""
        network = self._network
        serving_bs = np.array(cells)
        ues = self._ues(int(network.operator[cells[0]]))
        received_w = np.zeros((len(ues), len(network.operators)))
        for bs in np.unique(self.drop.serving_bs).tolist():
            gain = self._links.gains(bs, time_s, ues)
            received_w[:, network.operator[bs]] += (serving_bs != bs) * network.power_w[bs] * gain

        def downlink_at(bs: int, served: Ints) -> Complexes:
            each_chain = np.diag(self._errors[bs].conj())
            fields = self._links.fields(bs, time_s, ues[served], each_chain)
            return np.moveaxis(fields, 0, -1).reshape(len(served), -1, len(each_chain))

        return measured_reports(network, serving_bs, downlink_at, received_w, split_band)

    def gain_maps(self, bs: int) -> Sequence[IncumbentGainMap]:
        """Return what a BS's map shows of the incumbents."""
        return self._channels.gain_maps(bs)

    def gains(self, step: int, operator: int) -> Reals:
        """Return what UEs report of their operator's BSs, without fading: [ue, own BS]."""
        gains = partial(
            self._links.gains, time_s=self._clocks.time_s(step), ues=self._ues(operator)
        )
        return np.column_stack(list(map(gains, self._network.stations_of(operator))))

    def fields(self, step: int, ues: Ints, beams: dict[int, Complexes]) -> Complexes:
        """Return the fields of beams by BS in a step's middle: [stream, ue, UE antenna, prb]."""
        network = self._network
        time_s = self._clocks.time_s(step + 0.5)
        if calibration_leakage_of(network):
            beams = {bs: sent * self._errors[bs].conj() for bs, sent in beams.items()}
        return np.concatenate([self._links.fields(bs, time_s, ues, w) for bs, w in beams.items()])

    def to_incumbents(self, seed: int, bs: int) -> list[Complexes]:
        """Return the true channels to the incumbents. The seed must be this drop's."""
        assert seed == self.drop.seed
        return self._channels.to_incumbents(bs)

    def positions_m(self, step: int) -> Reals:
        """Return where the UEs are: [ue, xyz]."""
        return self._links.positions_m(self._clocks.time_s(step))
