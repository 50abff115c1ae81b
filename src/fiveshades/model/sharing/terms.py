"""What a policy means between operators: who transmits where, and who tells whom how much."""

from typing import TYPE_CHECKING

from fiveshades.basics import Complexes, InputError
from fiveshades.model.radio import Band, BandPlan, Network
from fiveshades.model.sharing.policy import Policy
from fiveshades.model.sharing.shades import RULES, Detail, Shade

if TYPE_CHECKING:
    from fiveshades.model.incumbents import ProtectedRanges


class Terms:
    """A policy on a network. Operators are indices. Making one checks that the two fit."""

    def __init__(self, network: Network, policy: Policy) -> None:
        self.network, self.policy, self.options = network, policy, policy.options
        names = network.operator_names
        for name in (*self.options.operator_shades, *self.options.cheaters):
            if name not in names:
                raise InputError(f"There is no operator {name!r}: choose among {', '.join(names)}.")
        if self.options.protect and not (network.register and network.register.incumbents):
            raise InputError(
                "This scenario has no incumbents to protect: list some under `incumbents`, or "
                "choose paris-incumbents."
            )
        self.shades: list[Shade] = [
            self.options.operator_shades.get(name, policy.shade) for name in names
        ]
        if RULES[policy.shade].splits_band:
            self.band_plan = BandPlan.split(network.band_share)
        else:
            self.band_plan = BandPlan.shared(network.operators)

    @property
    def follows_passes(self) -> bool:
        """Whether beams depend on where satellites are. A case then ends with its moment."""
        return self.options.protect and self.network.moments > 1

    def parts(self, bs: int) -> "ProtectedRanges":
        """Of the band that a BS sends on."""
        return self.network.parts(self.band(int(self.network.operator[bs])))

    def by_prb(self, bs: int, beams: Complexes) -> Complexes:
        """A BS's [beam, subband, antenna], with the band's parts spread over their PRBs."""
        if not self.options.protect:
            return beams
        return beams[:, self.parts(bs).of_prb]

    def band(self, operator: int) -> Band:
        """Return the part of the carrier that an operator sends in."""
        return self.band_plan.parts[self.band_plan.part_of(operator)]

    def power_w(self, bs: int) -> float:
        """P, per PRB. All of a BS's power goes into its operator's band."""
        return float(self.network.power_w[bs] / self.band(self.network.operator[bs]).share)

    def detail(self, sender: int, recipient: int) -> Detail:
        """As much as the recipient's shade uses and the sender's allows.

        A sum costs the sender nothing and protects its UEs. So even an operator in S1 sends one,
        unless reciprocity forbids it.
        """
        allowed, used = (RULES[self.shades[o]].detail for o in (sender, recipient))
        if sender == recipient:
            return Detail.NONE
        return min(allowed if self.options.reciprocity else max(allowed, Detail.SUM), used)

    def is_compressed(self, detail: Detail) -> bool:
        """Whether covariances cross as quantized eigenpairs, or whole as in the paper."""
        budgeted = self.options.budget_bytes is not None
        return self.policy.needs_eigenpairs or budgeted or detail is Detail.ACTIVITY

    def senders(self, recipient: int) -> list[int]:
        """Those whose UEs the recipient protects. Those that give a schedule come first."""
        senders = [o for o in self.network.operators if self.detail(o, recipient)]
        return sorted(senders, key=lambda o: self.detail(o, recipient) is not Detail.SCHEDULE)

    def watched(self, recipient: int) -> list[int]:
        """Those whose current pattern the recipient knows."""
        return [o for o in self.senders(recipient) if self.detail(o, recipient) is Detail.SCHEDULE]

    def recipients(self, sender: int, detail: Detail) -> list[int]:
        """Those that the sender tells just this much."""
        return [o for o in self.network.operators if self.detail(sender, o) is detail]

    def addressed(self, sender: int) -> dict[int, Detail]:
        """The foreign BSs that the sender discloses covariances to."""
        details = {bs: self.detail(sender, int(o)) for bs, o in enumerate(self.network.operator)}
        return {bs: detail for bs, detail in details.items() if detail}

    def allowance(self, sender: int) -> int | None:
        """The sender's part of the budget, which is split by the BSs that each addresses."""
        counts = [len(self.addressed(o)) for o in self.network.operators]
        budget = self.options.budget_bytes
        return None if budget is None else budget * counts[sender] // max(sum(counts), 1)
