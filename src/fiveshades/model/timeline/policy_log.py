"""The policies that a timeline has run under."""

from typing import Any

from fiveshades.model.sharing import PAPER, Options, Policy, describe, is_game, title_of_policy
from fiveshades.model.timeline.result import Toggle

_TOGGLES_KEPT = 1000
_NO_AUDIT = (
    "This timeline began in an earlier release, which did not audit it. So no cheater is flagged "
    "for that time."
)


class PolicyLog:
    """The policy in force, and the toggles that led to it. `notes` are a checkpoint's."""

    def __init__(self, notes: dict[str, Any]) -> None:
        self.since: int = notes.get("since", 0)  # the step at which it came into force
        self.fields: dict[str, Any] = {}  # as `Policy.fields` gives them, from the first step on
        if notes.get("policy"):  # an earlier release's lacks the later options
            self.fields = PAPER.model_dump() | notes["policy"]
        self.toggles = [Toggle(**toggle) for toggle in notes.get("toggles", [])]
        # True only in a checkpoint of an earlier release, which did not audit operators that could
        # act differently (`is_game`).
        self._had_game: bool = notes.get("had_game", is_game(self.options))
        self.had_protection: bool = notes.get("had_protection", self.options.protect)

    @property
    def options(self) -> Options:
        """Return the options in force."""
        return Options(**self.fields)

    @property
    def policy(self) -> Policy:
        """Return the policy in force, from the first step on."""
        return Policy(self.fields["shade"], self.fields["mu"], self.fields["xi"], self.options)

    def notes(self) -> dict[str, Any]:
        """Return its state for a checkpoint."""
        return {
            "since": self.since,
            "policy": self.fields or None,
            "toggles": [toggle.model_dump() for toggle in self.toggles],
            "had_game": self._had_game,
            "had_protection": self.had_protection,
        }

    def enter(self, policy: Policy, step: int, time_s: float) -> None:
        """Note the policy of a step that begins at `time_s`."""
        if policy.fields() == self.fields:
            return
        if self.fields:
            toggle = Toggle(
                time_s=time_s,
                before=self.fields["shade"],
                shade=policy.shade,
                options_before=describe(self.options),
                options=describe(policy.options),
                policy_before=title_of_policy(self.policy),
                policy=title_of_policy(policy),
            )
            self.toggles = [*self.toggles, toggle][-_TOGGLES_KEPT:]
        self.fields = policy.fields()
        self.since = step
        self.had_protection |= policy.options.protect

    def warnings(self) -> list[str]:
        """Return a warning if an earlier release left a part of the timeline unaudited."""
        return [_NO_AUDIT] if self._had_game else []
