"""Cooperation as a game: each operator keeps the shade, defects to S1, or keeps its own band."""

from collections.abc import Iterator, Mapping, Sequence

from fiveshades.model.sharing import Options
from fiveshades.study.sweep.analysis import Estimate, falls_short
from fiveshades.study.sweep.pooled import Contender
from fiveshades.study.sweep.snapshot import StrategyProfile, options_of_profile
from fiveshades.study.sweep.snapshot_findings import SnapshotFindings

Payoffs = Mapping[StrategyProfile, Sequence[Estimate]]  # in Mbit/s, [operator]
# The payoff is the mean rate. A few strong UEs can lift that while most UEs lose, so an operator's
# own band must also have no higher median.
PAYOFF_FIGURES = ("mean", "median")


def _switched(profile: StrategyProfile, operator: int) -> StrategyProfile:
    """Return the profile after one operator has changed its strategy."""
    return (*profile[:operator], not profile[operator], *profile[operator + 1 :])


def equilibria(payoffs: Payoffs) -> list[StrategyProfile]:
    """Return the profiles in which no operator gains by changing alone (pure Nash equilibria)."""

    def stays(profile: StrategyProfile, operator: int) -> bool:
        after_change = payoffs[_switched(profile, operator)][operator]
        return after_change.value <= payoffs[profile][operator].value

    return [
        profile
        for profile in payoffs
        if all(stays(profile, operator) for operator in range(len(profile)))
    ]


class CooperationGame:
    """The game in a study's main shade with some base options, with or without reciprocity.

    Operators are indices into `names`, and all payoffs are in Mbit/s.
    """

    def __init__(self, findings: SnapshotFindings, base: Options, reciprocity: bool) -> None:
        plan = findings.plan
        self.names = plan.operators
        self.operators = range(len(self.names))
        self.reciprocity = reciprocity
        self.all_cooperate: StrategyProfile = (False,) * len(self.names)
        self.split_bands = findings.split_bands()
        self._protect = base.protect
        self._outcomes = {
            profile: findings.variant(
                plan.main_shade, options_of_profile(base, self.names, profile, reciprocity)
            )
            for profile in plan.profiles
        }

    def payoff(self, profile: StrategyProfile, operator: int, figure: str = "mean") -> Estimate:
        """Return a figure of an operator's rates on the shared band."""
        return self._outcomes[profile].of(self.names[operator]).estimate(figure)

    def payoffs(self, figure: str = "mean") -> Payoffs:
        """Return the payoff of every operator in every profile."""
        return {
            profile: [self.payoff(profile, operator, figure) for operator in self.operators]
            for profile in self._outcomes
        }

    def cooperating(self, operator: int, figure: str = "mean") -> Estimate:
        """Return an operator's payoff if all cooperate."""
        return self.payoff(self.all_cooperate, operator, figure)

    def defecting_alone(self, operator: int) -> Estimate:
        """Return an operator's payoff if it alone defects."""
        return self.payoff(_switched(self.all_cooperate, operator), operator)

    def own_band(self, operator: int, figure: str = "mean") -> Contender:
        """Return the split band that is best for an operator."""
        return self.split_bands.best(figure, self.names[operator], self._protect)

    def on_own_band(self, operator: int, figure: str = "mean") -> Estimate:
        """Return an operator's payoff on the split band that is best for it."""
        return self.own_band(operator, figure).mbps(figure, self.names[operator])

    def better_on_own_band(self, profile: StrategyProfile, operator: int) -> list[str]:
        """Return the figures in which an operator does better on its own band than in a profile."""
        return [
            figure
            for figure in PAYOFF_FIGURES
            if falls_short(
                self.payoff(profile, operator, figure), self.on_own_band(operator, figure)
            )
        ]

    def stable_profiles(self) -> list[StrategyProfile]:
        """Return the equilibria that no operator would leave for its own band."""
        return [
            profile
            for profile in equilibria(self.payoffs())
            if not any(self.better_on_own_band(profile, operator) for operator in self.operators)
        ]

    def deviation_gains(self) -> Iterator[Estimate]:
        """Yield what each operator gains by each other choice, while all cooperate."""
        for operator in self.operators:
            yield self.defecting_alone(operator).minus(self.cooperating(operator))
            for figure in PAYOFF_FIGURES:
                yield self.on_own_band(operator, figure).minus(self.cooperating(operator, figure))
