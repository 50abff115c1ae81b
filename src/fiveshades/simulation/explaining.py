"""The explanation of one drop's UEs under one policy, with other policies beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

from fiveshades.assembly import method_of, require_with
from fiveshades.model import Feature
from fiveshades.model.evaluation import Explainer, UeExplanation, UeInShade, check_ue, in_order
from fiveshades.model.sharing import Policy
from fiveshades.scenario import Scenario, is_channel_file, ues_by_operator
from fiveshades.simulation.jobs import Job, Simulation
from fiveshades.simulation.progress import Progress


@dataclass(frozen=True)
class ExplainedDrop:
    """The explainers of some policies on one drop."""

    explained: Explainer
    explainers: Sequence[Explainer]  # one for each policy, `explained` among them

    def in_shades(self, ue: int) -> list[UeInShade]:
        """Return a UE's figures and cause under each policy."""
        return in_order(explainer.in_shade(ue) for explainer in self.explainers)

    def explain(self, ue: int) -> UeExplanation:
        """Return one UE's explanation."""
        return self.explained.explain(ue, self.in_shades(ue))


def check_explainable(scenario: Scenario, policies: Sequence[Policy], ues: Sequence[int]) -> None:
    """Raise `InputError` for policies or UEs that no drop of a scenario has, before any tracing."""
    for policy in policies:
        method_of(scenario, policy)
        require_with(Feature.EXPLANATIONS, scenario, policy)
    if not is_channel_file(scenario.scene.source):  # whose exact count soon follows
        for ue in ues:
            check_ue(ue, sum(ues_by_operator(scenario)), at_most=True)


def explain_drop(
    simulation: Simulation,
    policies: Sequence[Policy],
    states: str,
    ues: Sequence[int],
    progress: Progress | None = None,
) -> ExplainedDrop:
    """Evaluate some policies, of which the last is explained. The drop must have the `ues`."""
    for ue in ues:
        check_ue(ue, len(simulation.drop.ids))
    distinct = list(dict.fromkeys(policies))
    jobs = [Job(policy, states, explains=True) for policy in distinct]
    outcomes = simulation.evaluate(jobs, progress)
    explainers = [outcome.explainer for outcome in outcomes if outcome.explainer]
    return ExplainedDrop(explainers[distinct.index(policies[-1])], explainers)
