"""A step's slots: what each link delivers, and how a BS learns its MCS."""

from functools import cache
from typing import NamedTuple

import numpy as np

from fiveshades.basics import Bools, Ints, Reals, decibels
from fiveshades.model.radio import LinkModel, NrLink, RandomStream, generator
from fiveshades.model.timeline.ports import Arrays, Setup
from fiveshades.model.timeline.reception import StepReception

# The offset's fall after a failed block, and its bound. Both are as in Sionna's outer loop.
_DOWN_DB = 1.0
_MOST_OFFSET_DB = 20.0
_REPORT_WEIGHT = 0.5  # of a UE's newest report, in the running mean of its shortfall
_ATTEMPTS = 4  # that fail in a row at the lowest MCS, before a BS gives up for the step
_GRID_DB = np.arange(-15, 35, 0.1)  # the SINRs at which the MCS is tabulated


class Slots(NamedTuple):
    """What the links of one step do in each of its slots. All are [slot, ue]."""

    bits: Ints  # that would be delivered, if the queue had so many
    on: Bools  # whether the UE is still served. It gets a transport block in a downlink slot.
    failed: Reals  # 1 for a block that has to be sent again


@cache
def _mcs_by_sinr(link: NrLink, band_share: float) -> Ints:
    """Return the MCS on a flat channel, at each SINR of `_GRID_DB`."""
    return link.choose_mcs(10 ** (_GRID_DB[:, None] / 10), np.full(len(_GRID_DB), band_share))


class OuterLoopLinkAdaptation:
    """A BS's guess of a UE's SINR, which never sees the true one of the step in hand.

    It is the SNR that the sounding promises, plus how far the UE's reports of earlier steps fell
    short of that, plus an offset. A failed block lowers the offset, and a good one raises it.
    """

    def __init__(self, link: NrLink, ues: int, checkpoint: Arrays) -> None:
        self.link = link
        self._shortfall_db = checkpoint.get("shortfall_db", np.zeros(ues)).copy()
        self._offset_db = checkpoint.get("offset_db", np.zeros(ues)).copy()

    def arrays(self) -> Arrays:
        """Return its part of a checkpoint."""
        return {"shortfall_db": self._shortfall_db.copy(), "offset_db": self._offset_db.copy()}

    def choose(self, ues: Ints, expected_snr: Reals, tables: Ints) -> Ints:
        """Return each UE's MCS, from its row of `tables` [ue, `_GRID_DB`]."""
        guess_db = decibels(expected_snr) + self._shortfall_db[ues] + self._offset_db[ues]
        return np.asarray(tables[np.arange(len(ues)), _GRID_DB[1:].searchsorted(guess_db)])

    def acknowledge(self, ues: Ints, failed: Bools, mcs: Ints, tables: Ints) -> None:
        """Move the offsets after a slot, but not down at the lowest MCS or up at the highest."""
        up_db = _DOWN_DB * self.link.bler_target / (1 - self.link.bler_target)
        change_db = np.where(failed, -_DOWN_DB * (mcs > 0), up_db * (mcs < tables[:, -1]))
        offset_db = self._offset_db[ues] + change_db
        self._offset_db[ues] = offset_db.clip(-_MOST_OFFSET_DB, _MOST_OFFSET_DB)

    def report(
        self, ues: Ints, expected_snr: Reals, sinr: Reals, weights: Reals | None = None
    ) -> None:
        """Take the UEs' reports: the flat SINR with the capacity of `sinr` [ue, column]."""
        capacity = np.average(np.log1p(sinr), axis=1, weights=weights)
        shortfall_db = decibels(np.expm1(capacity)) - decibels(expected_snr)
        self._shortfall_db[ues] += _REPORT_WEIGHT * (shortfall_db - self._shortfall_db[ues])


class LinkLayer:
    """Every UE's link. Without an outer loop the BS knows the SINRs, as in a single drop."""

    def __init__(self, setup: Setup, ues: int, checkpoint: Arrays) -> None:
        self._setup = setup
        self._ues = ues
        self._loop = None
        link = setup.network.link
        if setup.acknowledged and isinstance(link, NrLink):
            self._loop = OuterLoopLinkAdaptation(link, ues, checkpoint)

    def arrays(self) -> Arrays:
        """Return its part of a checkpoint."""
        return self._loop.arrays() if self._loop else {}

    def downlink_shares(self, step: int) -> Reals:
        """Return the share of each of a step's slots that is downlink: [slot]."""
        slots = self._setup.clocks.slots
        return self._setup.network.tdd.shares_from(step * slots, slots)

    def carry(
        self,
        step: int,
        ues: Ints,
        reception: StepReception,
        expected_snr: Reals,
        band_share: Reals,
        backlog: Ints,
    ) -> Slots:
        """Return what each link delivers. It falls silent after the slot that empties its queue.

        All arrays are [ue], and `backlog` is in bits.
        """
        network = self._setup.network
        clocks = self._setup.clocks
        resources = reception.used_share * reception.rank  # in units of the operator's band
        symbols = network.bandwidth_hz * band_share * clocks.step_s * resources
        block = _Block(band_share * resources, reception.weights)
        blocks: _KnownSinr | _GuessedSinr = _KnownSinr(network.link, block)
        if self._loop:
            rng = generator(self._setup.seed, RandomStream.DECODING, step)
            draws = rng.random((clocks.slots, self._ues))[:, ues]
            blocks = _GuessedSinr(self._loop, ues, expected_snr, band_share, block, draws)
        on = np.ones(len(ues), dtype=bool)
        first_sinr = reception.sinr(on)
        slots = _run_slots(
            self.downlink_shares(step), blocks, reception, first_sinr, symbols, backlog
        )
        if self._loop:
            self._loop.report(ues, expected_snr, first_sinr, reception.weights)
        return slots


class _Block(NamedTuple):
    """The extent of each UE's transport block, as a `LinkModel` takes it."""

    share: Reals  # [ue], of the carrier. A smaller block has fewer code blocks.
    weights: Reals | None  # as in `StepReception`

    def of(self, ues: Bools) -> "_Block":
        """Return the blocks of some UEs."""
        return _Block(self.share[ues], None if self.weights is None else self.weights[ues])


class _KnownSinr:
    """One step's transport blocks, where the BS knows each SINR and so no block fails."""

    def __init__(self, link: LinkModel, block: _Block) -> None:
        self._link = link
        self._block = block
        self._latest: tuple[Reals, Reals] | None = None  # the SINRs, and their efficiencies
        self.given_up = np.zeros(len(block.share), dtype=bool)

    def send(self, slot: int, on: Bools, sinr: Reals) -> tuple[Reals, Bools | bool]:
        """Return the bit/s/Hz of a stream of each UE that is on, and whether its block failed."""
        if self._latest is None or self._latest[0] is not sinr:
            self._latest = sinr, self._link.efficiency(sinr, *self._block.of(on))
        return self._latest[1], False


class _GuessedSinr:
    """One step's transport blocks under the outer loop. `draws` [slot, ue] are uniform."""

    def __init__(
        self,
        loop: OuterLoopLinkAdaptation,
        ues: Ints,
        expected_snr: Reals,
        band_share: Reals,
        block: _Block,
        draws: Reals,
    ) -> None:
        self._loop = loop
        self._ues = ues
        self._expected_snr = expected_snr
        self._block = block
        self._draws = draws
        self._tables = np.array([_mcs_by_sinr(loop.link, share) for share in band_share.tolist()])
        self._failures_in_a_row = np.zeros(len(ues), dtype=int)  # at the lowest MCS

    @property
    def given_up(self) -> Bools:
        """Return the UEs that the BS serves no more in this step."""
        return self._failures_in_a_row >= _ATTEMPTS

    def send(self, slot: int, on: Bools, sinr: Reals) -> tuple[Reals, Bools]:
        """Return the bit/s/Hz of a stream of each UE that is on, and whether its block failed."""
        loop = self._loop
        tables = self._tables[on]
        mcs = loop.choose(self._ues[on], self._expected_snr[on], tables)
        error_rate = loop.link.block_error_rate(mcs, sinr, *self._block.of(on))
        failed = self._draws[slot, on] < error_rate
        loop.acknowledge(self._ues[on], failed, mcs, tables)
        self._failures_in_a_row[on] = (self._failures_in_a_row[on] + 1) * (failed & (mcs == 0))
        return loop.link.sent_efficiency(mcs) * ~failed, failed


def _run_slots(
    downlink_shares: Reals,
    blocks: _KnownSinr | _GuessedSinr,
    reception: StepReception,
    sinr: Reals,
    symbols: Reals,
    backlog: Ints,
) -> Slots:
    """Send blocks slot by slot, from the SINRs with all streams on. `symbols` are per step."""
    count = len(downlink_shares)
    shape = count, len(backlog)
    slots = Slots(np.zeros(shape, dtype=int), np.zeros(shape, dtype=bool), np.zeros(shape))
    bits_left = backlog.copy()
    on: Bools = np.ones(len(backlog), dtype=bool)
    for slot, downlink_share in enumerate(downlink_shares.tolist()):
        slots.on[slot] = on
        if not downlink_share:
            continue
        efficiency, failed = blocks.send(slot, on, sinr)
        slots.failed[slot, on] = failed
        slots.bits[slot, on] = np.rint(efficiency * symbols[on] / count * downlink_share)
        bits_left -= slots.bits[slot]
        still_on = (bits_left > 0) & ~blocks.given_up
        if not still_on.any():
            break
        if (still_on != on).any():
            on = still_on
            sinr = reception.sinr(on)
    return slots
