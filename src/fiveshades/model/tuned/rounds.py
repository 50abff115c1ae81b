"""One operator's rounds on a single drop, and its side of the bargain.

In a round it sends its priced covariances, its BSs tune to all prices, and its UEs report on the
beams that all operators then send. The rounds are a generator of the requests that need the
others, so one process and the services drive the same code.
"""

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fiveshades.basics import Reals
from fiveshades.model.estimation import Soundings
from fiveshades.model.precoding import BsCsi
from fiveshades.model.radio import LinkReports, Schedule
from fiveshades.model.sharing import SHARES, Compressed, Disclosure, Offer, Terms
from fiveshades.model.tuned.cell import Cell, CellBeams, Conduct
from fiveshades.model.tuned.learning import correct_predictions, interference_price
from fiveshades.model.tuned.messages import priced_messages
from fiveshades.model.tuned.rate_curve import rate_curve
from fiveshades.model.tuned.search import Prediction
from fiveshades.model.tuned.state import PRIVATE, SHARED, TuningState, turns_for
from fiveshades.model.tuned.utility import (
    CLAIMED_SHARE,
    LEAST_MBPS,
    geometric_mean_mbps,
    marginal_utility,
    mean_log_rate,
)

ROUNDS = 8  # for a given share. A bargain has as many before them, with each operator alone.
_PASSES = 4  # of each BS in a round
_LEARNING_STEP = 0.4  # of the way to a report, in logarithms
_PRICE_STEP = 0.5
_LEAST_PRICE = 1e-5  # from which the price of a UE that was not served can rise again
_FIRST_SHARE = 0.4  # of a bargain
_OFFERS_AFTER = (2, 3, 4)  # rounds of sharing. The later ones settle on the agreed share.


class PriceRequest(NamedTuple):
    """The messages to foreign BSs. The answer has those to each own BS, as `Terms.senders`."""

    number: int
    messages: dict[int, Compressed]


class ProbeRequest(NamedTuple):
    """The BSs' trial beams. The answer is the UEs' `LinkReports` [zone, turn, ue]."""

    number: int
    turns: int
    beams: dict[int, CellBeams]


class OfferRequest(NamedTuple):
    """An offer in the bargain. The answer is the share that the broker finds."""

    number: int
    offer: Offer


class Tuned(NamedTuple):
    """The outcome of one operator's rounds."""

    state: TuningState
    schedule: Schedule
    foreign: Mapping[int, Sequence[Compressed]]  # the last messages to each own BS


Request = PriceRequest | ProbeRequest | OfferRequest
Rounds = Generator[Request, Any, Tuned]
MapCells = Callable[[Callable[[int], Any], Iterable[int]], Iterable[Any]]


def price_rounds(terms: Terms) -> range:
    """Return the numbers of the rounds in which prices are exchanged, which are the last ones."""
    first = ROUNDS if terms.bargains else 0
    return range(first, first + ROUNDS)


class OperatorRounds:
    """One operator that tunes.

    Args:
        csi_at: Gives the CSI of one of its BSs, without any foreign disclosure.
        map_cells: Like `map`, and perhaps on threads.
    """

    def __init__(
        self,
        terms: Terms,
        conduct: Conduct,
        soundings: Soundings,
        csi_at: Callable[[int], BsCsi],
        map_cells: MapCells = map,
    ) -> None:
        network = terms.network
        serving_bs = soundings.serving_bs
        self._terms = terms
        self._network = network
        self._soundings = soundings
        self.operator = soundings.operator
        self._map_cells = map_cells
        self._mbps_per_bit = conduct.mbps_per_bit(network)
        self._cells = {
            bs: Cell(network, conduct, csi_at(bs)) for bs in np.unique(serving_bs).tolist()
        }
        turns = turns_for(network, serving_bs)
        self.state = TuningState.first(
            terms.private_share, turns, network.ue_streams, len(serving_bs)
        )
        for bs, cell in self._cells.items():
            self.state.expect_service(np.flatnonzero(serving_bs == bs), cell.channels.snr)
        self._foreign: Mapping[int, Sequence[Compressed]] = {}
        self._number = 0  # of the round in hand
        self._has_reports = [False, False]  # by zone

    def messages(self, victim_price: Reals) -> dict[int, Compressed]:
        """Return what the operator sends each foreign BS at its UEs' prices [ue]."""
        return priced_messages(self._soundings, victim_price, self._terms.addressed(self.operator))

    def _tune_cells(self) -> tuple[Prediction, dict[int, CellBeams]]:
        """Let each BS answer the prices, and return what they expect of their beams."""
        state = self.state
        first_pass = self._number % ROUNDS * (_PASSES - 1)
        passes = range(first_pass, first_pass + _PASSES)

        def tune(bs: int) -> tuple[TuningState, Prediction, CellBeams]:
            messages = self._foreign.get(bs, ())
            foreign = [Disclosure(message).victims(self._network, bs) for message in messages]
            return self._cells[bs].tune(state.take(self._soundings.known(bs)), foreign, passes)

        expected = np.zeros((len(Prediction._fields), *state.rank.shape))
        beams = {}
        by_cell = list(self._map_cells(tune, self._cells))
        for bs, (own, prediction, beams[bs]) in zip(self._cells, by_cell, strict=True):
            ues = np.flatnonzero(self._soundings.serving_bs == bs)
            state.put(ues, own)
            for index, zone in enumerate(state.zones):
                expected[:, zone][..., ues] = [table[index] for table in prediction]
        return Prediction(*expected), beams

    def _zone_rates_mbps(self) -> Reals:
        """Return each UE's rate by its reports, if a zone were the whole carrier: [zone, ue]."""
        efficiency = self.state.rank * rate_curve(self._network.link).efficiency_at(self.state.sinr)
        return np.asarray(efficiency.mean(axis=1) * self._mbps_per_bit[:, None])

    def rates_mbps(self) -> Reals:
        """Return each UE's rate by its latest reports."""
        return np.asarray(self.state.zone_shares @ self._zone_rates_mbps())

    def _learn(self, expected: Prediction, reports: LinkReports) -> None:
        state = self.state
        for zone in state.zones.tolist():
            step = _LEARNING_STEP if self._has_reports[zone] else 1.0
            self._has_reports[zone] = True
            state.interference[zone] = correct_predictions(
                state,
                zone,
                state.rank[zone],
                Prediction._make(table[zone] for table in expected),
                LinkReports._make(table[zone] for table in reports),
                step,
            )
            state.sinr[zone] = (state.rank[zone] > 0) * 10 ** (reports.sinr_db[zone] / 10)

        per_mbps = marginal_utility(self.rates_mbps(), state.claim_mbps)
        for zone in state.zones.tolist():
            per_bit = per_mbps * self._mbps_per_bit[zone]
            by_turn = interference_price(
                self._network, per_bit, state.rank[zone], state.sinr[zone], state.interference[zone]
            )
            price = by_turn.mean(axis=0) + _LEAST_PRICE
            earlier = state.victim_price[zone]
            state.victim_price[zone] = earlier ** (1 - _PRICE_STEP) * price**_PRICE_STEP

    def _round(self) -> Generator[Request, Any, None]:
        state = self.state
        if SHARED in state.zones:
            self._foreign = yield PriceRequest(
                self._number, self.messages(state.victim_price[SHARED])
            )
        expected, beams = self._tune_cells()
        self._learn(expected, (yield ProbeRequest(self._number, state.turns, beams)))
        self._number += 1

    def _outcome(self) -> Tuned:
        return Tuned(self.state.take(), self.state.schedule(), self._foreign)

    def _open_shared_zone(self) -> None:
        """Begin to share, from what the operator has learnt alone."""
        state = self.state
        state.claim_mbps[:] = CLAIMED_SHARE * self.rates_mbps() + LEAST_MBPS
        state.floor[SHARED] = 2 * state.floor[PRIVATE]
        state.gain[SHARED] = state.gain[PRIVATE]
        state.victim_price[SHARED] = state.victim_price[PRIVATE]
        state.set_private_share(_FIRST_SHARE)

    def offer(self, alone_mbps: Reals, *, is_final: bool) -> Offer:
        """Return what the operator expects to gain at each share, over its rates [ue] alone.

        Each zone is taken to keep its rates, and the power that a wider zone needs has its price. A
        final offer is for the present share only.
        """
        state = self.state
        if self.operator not in self._terms.members:
            return Offer(np.zeros(0), is_final)
        shares = np.column_stack([1 - SHARES, SHARES])
        gain = mean_log_rate(shares @ self._zone_rates_mbps()) - mean_log_rate(alone_mbps)
        power_cost = (state.power * state.power_price).mean(axis=(1, 2))  # [zone], for each UE
        gain -= (shares - state.zone_shares) @ power_cost
        if is_final:
            gain[state.zone_shares[PRIVATE] != SHARES] = -np.inf
        return Offer(gain, is_final)

    def _bargain(self) -> Rounds:
        self.state.set_private_share(1.0)
        for _ in range(ROUNDS):
            yield from self._round()
        alone = self._outcome()
        alone_mbps = self.rates_mbps()

        self._open_shared_zone()
        for count in range(1, ROUNDS + 1):
            yield from self._round()
            if count in _OFFERS_AFTER:
                offer = self.offer(alone_mbps, is_final=False)
                self.state.set_private_share((yield OfferRequest(self._number, offer)))

        share = yield OfferRequest(self._number, self.offer(alone_mbps, is_final=True))
        outcome = self._outcome() if share < 1 else alone._replace(foreign=self._foreign)
        schedule = replace(
            outcome.schedule,
            alone_mbps=geometric_mean_mbps(alone_mbps),
            shared_mbps=geometric_mean_mbps(self.rates_mbps()),
        )
        return outcome._replace(schedule=schedule)

    def run(self) -> Rounds:
        """Take all rounds. Each request that it yields must be sent its answer."""
        if self._terms.bargains:
            return (yield from self._bargain())
        for _ in range(ROUNDS):
            yield from self._round()
        return self._outcome()
