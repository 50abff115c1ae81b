"""The page's form of the policy: what a user's edits make of the running one, and what cannot act.

Only the edits travel, and the broker lays them over the policy that runs at that moment. So a slow
link or a second tab cannot undo a change that the user has not seen.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from pydantic import ValidationError

from fiveshades.assembly import features_of
from fiveshades.basics import InputError, Record
from fiveshades.broker.rest.page.controls import Control, Value, controls_of
from fiveshades.model import Feature, policy_features, require_together
from fiveshades.model.sharing import (
    ALL_SHADES,
    Options,
    Policy,
    Terms,
    custom_weights,
    make_options,
    make_policy,
    options_in,
)
from fiveshades.scenario import Scenario, network_of
from fiveshades.wire import ShadeRequest

Edits = Mapping[str, Value]  # by a control's id


class Review(Record):
    """What some edits would do to the running policy. Keys are controls' ids, or shades."""

    errors: dict[str, str]  # why an edit is refused
    idle: dict[str, str]  # why a control cannot be changed
    idle_choices: dict[str, dict[str, str]]  # why some of a control's choices cannot be made
    idle_shades: dict[str, str]  # why a click on a shade would be refused
    outcome: dict[str, Value]  # each control's value once the acceptable edits are applied


def _trial_values(control: Control, value: Value) -> list[Value]:
    """Return values other than a control's present one, to find out whether it can act."""
    if control.kind == "switch":
        return [not value]
    if control.kind == "choice":
        return [choice for choice in control.choices if choice != value]
    return [max(control.minimum or 1, 1) if control.kind == "number" else 1]


def _without_leaving_out(refusal: str) -> str:
    """Return a refusal without its advice to leave a setting out, for one that is not yet set."""
    refusal = re.sub(r"leave \w+ out, or ", "", refusal)
    return re.sub(r": leave \w+ out\.$", ".", refusal)


class PolicyForm:
    """The controls of a policy in one scenario, and the rules between them.

    It has no rule of its own. It tries values on `make_policy` and on the table of capabilities,
    and passes on their refusals.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._network = network_of(scenario)
        self._features = features_of(scenario) | {Feature.TESTBED}
        prominent = {"mu", "xi", "method", "protect" if scenario.incumbents else "private_share"}
        controls = [
            control.model_copy(update={"prominent": control.name in prominent})
            for control in controls_of(ShadeRequest, self._network.operator_names)
            if control.name != "shade"
        ]
        controls.sort(key=lambda control: control.name in Options.model_fields)  # weights first
        self.controls = {control.id: control for control in controls}

    def _checked(self, fields: Mapping[str, Any]) -> Policy:
        """Return the policy of a request's fields, or raise `InputError` if it cannot run."""
        try:
            request = ShadeRequest.model_validate(fields)
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(f"{fault['loc'][0]}: {fault['msg']}.") from error
        policy = make_policy(request.shade, request.mu, request.xi, request)
        require_together(self._features | policy_features(Terms(self._network, policy)))
        return policy

    def _with_edits(self, fields: Mapping[str, Any], edits: Edits) -> dict[str, Any]:
        """Return a request's fields with each edit in place."""
        for key, value in edits.items():
            if key not in self.controls:
                raise InputError("This page is of another scenario or release: reload it.")
            fields = self.controls[key].written(fields, value)
        return dict(fields)

    def _resolved(self, running: Policy, edits: Edits, shade: str) -> Policy:
        """Return the running policy in a shade with the edits, less what then cannot act."""
        edited = self._with_edits(running.fields(), edits)
        options = make_options({name: edited[name] for name in Options.model_fields})
        fields = {"shade": shade, "mu": None, "xi": None, **options_in(shade, options).model_dump()}
        fields = self._with_edits(fields, edits)  # an edit that cannot act is refused, not dropped
        policy = self._checked(fields)
        if shade != running.shade:
            return policy  # each shade has weights of its own
        for name, weight in custom_weights(running).items():
            if name not in edits:
                with suppress(InputError):
                    policy = self._checked(fields | {name: weight})
                    fields[name] = weight
        return policy

    def changed(self, running: Policy, edits: Edits, shade: str | None = None) -> Policy:
        """Return the running policy with the edits, and in another shade if one is given.

        Raise `InputError` if an edit would not hold.
        """
        policy = self._resolved(running, edits, shade or running.shade)
        for key, value in edits.items():
            control = self.controls[key]
            if value is not None and control.read(policy.fields()) != value:
                cause = next(self._causes(policy, control, value), "another option")
                raise InputError(f"{control.label} follows from “{cause}”: change that first.")
        return policy

    def _causes(self, policy: Policy, control: Control, value: Value) -> Iterator[str]:
        """Yield the labels of the other controls that keep one from having a value."""
        for other in self.controls.values():
            with suppress(InputError):
                edits = {other.id: other.default, control.id: value}
                if control.read(self._resolved(policy, edits, policy.shade).fields()) == value:
                    yield other.label

    def left_out(self, running: Policy, edits: Edits, policy: Policy) -> list[str]:
        """Return the ids of the running settings that a change drops, though no edit asks that."""
        before = running.fields() | {"mu": None, "xi": None} | custom_weights(running)
        return [
            key
            for key, control in self.controls.items()
            if key not in edits
            and control.read(before) not in (control.default, control.read(policy.fields()))
        ]

    def _refusal(self, running: Policy, edits: Edits, shade: str | None = None) -> str | None:
        """Return why a change would be refused, if it would."""
        try:
            self.changed(running, edits, shade)
        except InputError as error:
            return str(error)
        return None

    def _acceptable(self, running: Policy, edits: Edits) -> dict[str, Value]:
        """Return as many of the edits as hold together. The earlier ones go first."""
        if not self._refusal(running, edits):
            return dict(edits)
        accepted: dict[str, Value] = {}
        for key in [*edits, *edits]:  # twice, since a later edit may make room for an earlier one
            if not self._refusal(running, accepted | {key: edits[key]}):
                accepted[key] = edits[key]
        return accepted

    def review(self, running: Policy, edits: Edits) -> Review:
        """Return which edits are refused, which further ones would be, and what would then run."""
        accepted = self._acceptable(running, edits)
        fields = self.changed(running, accepted).fields()
        idle = {}
        idle_choices = {}
        for key, control in self.controls.items():
            trials = _trial_values(control, control.read(fields))
            refusals = {
                str(value): refusal
                for value in trials
                if (refusal := self._refusal(running, accepted | {key: value}))
            }
            if refusals and len(refusals) == len(trials):
                idle[key] = _without_leaving_out(next(iter(refusals.values())))
            elif refusals:
                idle_choices[key] = refusals
        return Review(
            errors={
                key: self._refusal(running, accepted | {key: value}) or ""
                for key, value in edits.items()
                if key not in accepted
            },
            idle=idle,
            idle_choices=idle_choices,
            idle_shades={
                shade: refusal
                for shade in ALL_SHADES
                if (refusal := self._refusal(running, {}, shade))
            },
            outcome={key: control.read(fields) for key, control in self.controls.items()},
        )
