"""What a result leaves out and an explanation needs: each UE's interferers, and its limits."""

from dataclasses import dataclass

from fiveshades.basics import Bools, Ints, Reals

NO_INDEX = -1


@dataclass(frozen=True, eq=False)
class Breakdown:
    """The figures behind one result's UEs. docs/reference/formats.md gives its stored form.

    A UE's median state is the one whose INR is the UE's `inr_db`. A source is a BS, by its index,
    or all of one operator's BSs beyond reach, by the number of BSs plus the operator's index.
    A link joins a UE and a source that interferes with it in some state. INRs are ratios.
    """

    first_link: Ints  # [ue + 1]: where each UE's links begin, and then their count
    source: Ints  # [link]
    inr: Reals  # [link], in the UE's median state
    mean_inr: Reals  # [link], over the UE's states
    nulls: Bools  # [link], in the UE's median state

    pattern: Ints  # [ue]: its operator's in the median state, or `NO_INDEX`
    served_with: Ints  # [ue, stream]: its BS's other UEs in that pattern, and then `NO_INDEX`
    mean_intra_cell: Reals  # [ue]: the INR from its BS's other streams
    factors: Reals  # [ue, field of `Factors`]
    worst_link: Ints  # [ue]: the link to blame for interference, or `NO_INDEX` for its own cell
    band_share: Reals  # [ue]: its operator's share of the carrier
    prbs_left: Reals  # [ue]: the share of that band that its BS leaves to incumbents
    power_kept: Reals  # [ue]: the share of its power on that band that its BS still sends

    by_plugin: bool  # whether a precoder plug-in formed the beams

    def links_of(self, ue: int) -> range:
        """Return one UE's links."""
        return range(self.first_link[ue], self.first_link[ue + 1])
