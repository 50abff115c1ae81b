"""Time division: the share of each slot that is left for the downlink."""

from dataclasses import dataclass

import numpy as np

from fiveshades.basics import Reals

SLOT_SYMBOLS = 14


@dataclass(frozen=True)
class TddPattern:
    """A period of slots, which all operators keep in step. By default all time is downlink."""

    slot_shares: tuple[float, ...] = (1.0,)  # of each slot's symbols, for the downlink

    @classmethod
    def of(
        cls, letters: str, special_slot: tuple[int, int, int], srs_symbols_per_slot: float
    ) -> "TddPattern":
        """Return the pattern of downlink (D), special (S) and uplink (U) slots, such as DDDSU.

        A special slot has so many downlink, guard and uplink symbols. Soundings use its uplink
        symbols, and take any more that they need from the downlink. A pattern of D alone stands
        for a carrier whose uplink is elsewhere, so its soundings are free.
        """
        if set(letters) == {"D"}:
            return cls()
        special_downlink, _, special_uplink = special_slot
        by_letter = {"D": SLOT_SYMBOLS, "S": special_downlink, "U": 0}
        symbols = np.array([by_letter[letter] for letter in letters])
        lacking = srs_symbols_per_slot * len(letters) - special_uplink * letters.count("S")
        # Rounding keeps soundings that just fit from costing a trace of the downlink.
        kept = 1 - max(round(lacking, 9), 0) / max(symbols.sum(), 1)
        return cls(tuple((symbols * max(kept, 0) / SLOT_SYMBOLS).tolist()))

    @property
    def downlink_share(self) -> float:
        """Return the share of all time in which BSs send."""
        return float(np.mean(self.slot_shares))

    def shares_from(self, first_slot: int, count: int) -> Reals:
        """Return the downlink's share of each of some slots in a row: [slot]."""
        return np.take(self.slot_shares, first_slot + np.arange(count), mode="wrap")
