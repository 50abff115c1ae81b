"""What a policy means between operators: who tells whom how much, and how each forms beams."""

from enum import IntEnum

from fiveshades.basics import InputError
from fiveshades.model.radio import Network
from fiveshades.model.sharing.policy import Policy, Shade, make_policy, options_in


class Detail(IntEnum):
    """What one operator tells another of its UEs."""

    NONE = 0
    SUM = 1  # of their covariances
    ACTIVITY = 2  # each one's covariance, and how often it is active
    SCHEDULE = 3  # each one's covariance, and the schedule


_DETAILS = {"S2": Detail.SUM, "S3": Detail.SUM, "S3.5": Detail.ACTIVITY, "S4": Detail.SCHEDULE}


class Terms:
    """A policy on a network. Operators are indices. Making one checks that the two fit."""

    def __init__(self, network: Network, policy: Policy) -> None:
        self.network, self.policy, self.options = network, policy, policy.options
        names = network.operator_names
        for name in (*self.options.operator_shades, *self.options.cheaters):
            if name not in names:
                raise InputError(f"There is no operator {name!r}: choose among {', '.join(names)}.")
        self.shades: list[Shade] = [
            self.options.operator_shades.get(name, policy.shade) for name in names
        ]
        if network.precoder == "per-prb" and self.needs_eigenpairs:
            raise InputError(
                "S3.5, adaptive weights, rate-aware objectives, INR caps and budgets rest on "
                "covariances over the whole band: choose the long-term precoder."
            )

    @property
    def needs_eigenpairs(self) -> bool:
        """Whether any operator has to tell its soundings from their noise."""
        budgeted = self.options.budget_bytes is not None
        return self.policy.chooses_weights or budgeted or "S3.5" in self.shades

    def detail(self, sender: int, recipient: int) -> Detail:
        """As much as the recipient's shade uses and the sender's allows.

        A sum costs the sender nothing and protects its UEs. So even an operator in S1 sends one,
        unless reciprocity forbids it.
        """
        allowed, used = (_DETAILS.get(self.shades[o], Detail.NONE) for o in (sender, recipient))
        if sender == recipient:
            return Detail.NONE
        return min(allowed if self.options.reciprocity else max(allowed, Detail.SUM), used)

    def is_compressed(self, detail: Detail) -> bool:
        """Whether covariances cross as quantized eigenpairs, or whole as in the paper."""
        budgeted = self.options.budget_bytes is not None
        return self.policy.chooses_weights or budgeted or detail is Detail.ACTIVITY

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

    def cheats(self, operator: int) -> bool:
        """Whether it ignores what it is told. Only its own services may ask this."""
        return self.network.operator_names[operator] in self.options.cheaters

    def conduct(self, operator: int, *, honest: bool = False) -> Policy:
        """The policy by which one operator's BSs form beams, or would if it were honest."""
        shade = "S1" if self.cheats(operator) and not honest else self.shades[operator]
        alone = {"operator_shades": {}, "reciprocity": False, "cheaters": []}
        options = options_in(shade, self.options.model_copy(update=alone))
        if shade == self.policy.shade:
            return make_policy(shade, self.policy.mu, self.policy.xi, options)
        return make_policy(shade, options=options)
