"""A policy's terms between operators: who transmits where, and who discloses what to whom."""

from functools import cached_property
from typing import TYPE_CHECKING

from fiveshades.basics import Complexes, InputError
from fiveshades.model.radio import Band, BandPlan, Network
from fiveshades.model.sharing.options import BARGAIN
from fiveshades.model.sharing.policy import Policy, make_policy
from fiveshades.model.sharing.shades import RULES, Detail, Shade

if TYPE_CHECKING:
    from fiveshades.model.incumbents import ProtectedRanges


class Terms:
    """A policy on a network. Operators are indices. Making one checks that the two fit.

    Under a private share the carrier has two zones. These terms are those of the shared zone, and
    `private` has those of the other.
    """

    def __init__(self, network: Network, policy: Policy) -> None:
        self.network = network
        self.policy = policy
        self.options = policy.options
        names = network.operator_names
        for name in (*self.options.operator_shades, *self.options.cheaters):
            if name not in names:
                raise InputError(f"There is no operator {name!r}: choose among {', '.join(names)}.")
        if self.options.protect and not (
            network.incumbent_database and network.incumbent_database.incumbents
        ):
            raise InputError(
                "This scenario has no incumbents to protect: list some under `incumbents`, or "
                "choose paris-incumbents."
            )
        self.shades: list[Shade] = [
            self.options.operator_shades.get(name, policy.shade) for name in names
        ]
        if self.options.private_share == 1:
            self.shades = ["S0"] * len(names)
        # The operators that pool their bands. The others keep their own.
        self.members = [
            operator for operator, shade in enumerate(self.shades) if not RULES[shade].splits_band
        ]
        self.band_plan = network.band_plan(is_split=False)
        if len(self.members) < len(names):
            leakage = network.adjacent_leakage
            self.band_plan = BandPlan.pooled(network.band_share, self.members, leakage)

    @property
    def bargains(self) -> bool:
        """Return whether the operators have yet to agree on the private share."""
        return self.options.private_share == BARGAIN

    @property
    def private_share(self) -> float:
        """Return the private zone's share of the carrier, if the policy gives one.

        It is 0 if every operator keeps all of its band, since the carrier then has only one zone.
        """
        share = self.options.private_share
        return share if isinstance(share, float) and share < 1 else 0.0

    @cached_property
    def private(self) -> "Terms":
        """Return the terms of the private zone, which is a smaller copy of the split band.

        Its powers are those of a BS that divides its power between the zones by their widths.
        """
        return Terms(self.network, make_policy("S0"))

    def in_zone(self, is_private: bool) -> "Terms":
        """Return the terms of one of the two zones."""
        return self.private if is_private else self

    @property
    def follows_passes(self) -> bool:
        """Return whether beams depend on where satellites are, and so on an allocation's moment.

        A moment is one of the `Network.moments` instants that stand for the satellites' passes.
        """
        return self.options.protect and self.network.moments > 1

    def protected_ranges(self, bs: int) -> "ProtectedRanges":
        """Return a BS's band, divided into the ranges that have the same incumbents on them."""
        return self.network.protected_ranges(self.band(int(self.network.operator[bs])))

    def by_prb(self, bs: int, beams: Complexes) -> Complexes:
        """Return a BS's beams [beam, subband, antenna], with `protect` as one for each PRB."""
        if not self.options.protect:
            return beams
        return beams[:, self.protected_ranges(bs).of_prb]

    def band(self, operator: int) -> Band:
        """Return the part of the carrier that an operator sends in."""
        return self.band_plan.parts[self.band_plan.part_of(operator)]

    def usable_share(self, operator: int) -> float:
        """Return the share of the carrier that an operator may send in, over both zones."""
        shared = (1 - self.private_share) * self.band(operator).share
        return float(shared + self.private_share * self.network.band_share[operator])

    def power_w(self, bs: int) -> float:
        """Return a BS's power P per PRB. All of its power goes into its operator's band."""
        return float(self.network.power_w[bs] / self.band(self.network.operator[bs]).share)

    def detail(self, sender: int, recipient: int) -> Detail:
        """Return the detail that the recipient's shade uses and the sender's allows.

        A sum costs the sender nothing and protects its UEs. So even an operator in S1 sends one,
        unless reciprocity forbids it.
        """
        if sender == recipient or self.options.method == "codebook":
            return Detail.NONE
        if sender not in self.members:
            return Detail.NONE
        allowed = RULES[self.shades[sender]].detail
        if self.options.has_rounds:
            allowed = min(allowed, Detail.SUM)
        if not self.options.reciprocity:
            allowed = max(allowed, Detail.SUM)
        return min(allowed, RULES[self.shades[recipient]].detail)

    def is_compressed(self, detail: Detail) -> bool:
        """Return whether covariances cross as quantized eigenpairs, and not as in the paper."""
        budgeted = self.options.budget_bytes is not None
        return self.policy.needs_eigenpairs or budgeted or detail is Detail.ACTIVITY

    def senders(self, recipient: int) -> list[int]:
        """Return the operators whose UEs the recipient protects, those with a schedule first."""
        details = {sender: self.detail(sender, recipient) for sender in self.network.operators}
        senders = [sender for sender, detail in details.items() if detail]
        return sorted(senders, key=lambda sender: details[sender] is not Detail.SCHEDULE)

    def schedule_senders(self, recipient: int) -> list[int]:
        """Return the operators whose schedules the recipient gets."""
        return [
            sender
            for sender in self.senders(recipient)
            if self.detail(sender, recipient) is Detail.SCHEDULE
        ]

    def recipients(self, sender: int, detail: Detail) -> list[int]:
        """Return the operators that the sender discloses to in just this detail."""
        operators = self.network.operators
        return [recipient for recipient in operators if self.detail(sender, recipient) is detail]

    def addressed(self, sender: int) -> dict[int, Detail]:
        """Return the foreign BSs that the sender discloses covariances to, and in what detail."""
        by_recipient = [self.detail(sender, recipient) for recipient in self.network.operators]
        details = (by_recipient[recipient] for recipient in self.network.operator.tolist())
        return {bs: detail for bs, detail in enumerate(details) if detail}

    def budget_share_bytes(self, sender: int) -> int | None:
        """Return the sender's bytes of any budget, in proportion to the BSs it addresses."""
        budget_bytes = self.options.budget_bytes
        if budget_bytes is None:
            return None
        links = [len(self.addressed(operator)) for operator in self.network.operators]
        return budget_bytes * links[sender] // max(sum(links), 1)
