"""The broker's rules on what may cross between operators, in an epoch and in simulated time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fiveshades.basics import InputError, Ints
from fiveshades.model.estimation import CovarianceForm, CovarianceHeader
from fiveshades.model.radio import Schedule
from fiveshades.model.sharing.disclosure import MAX_PATTERNS, OVER_BUDGET
from fiveshades.model.sharing.shades import RULES, Detail
from fiveshades.model.sharing.terms import Terms


class NotAllowed(InputError):
    """The policy does not let this cross the broker, however well formed it is."""


def check_entry_per_ue(entries: int, ues: int) -> None:
    """Raise `InputError` unless a part of a disclosure has an entry for each of so many UEs."""
    if entries != ues:
        raise InputError("Covariances, schedule and activity must each have an entry for each UE.")


@dataclass(frozen=True)
class ExchangeRules:
    """The checks of who may send what to whom under some terms. Operators and BSs are indices.

    They raise `NotAllowed` for what the terms forbid, and `InputError` for what is malformed.
    """

    terms: Terms
    reduced_csi: bool = False  # as in simulated time, where a UE's covariance is its rows alone

    def operator_of(self, bs: int) -> int:
        """Return the operator of a BS that a message names."""
        network = self.terms.network
        if bs >= len(network.bs_names):
            raise InputError(f"There is no BS {bs}: they are numbered from 0.")
        return int(network.operator[bs])

    def _check_receives(self, recipient: int) -> None:
        shade = self.terms.shades[recipient]
        if not RULES[shade].detail:
            name = self.terms.network.operator_names[recipient]
            raise NotAllowed(f"Nothing crosses the broker to {name}, which is in {shade}.")

    def check_pair(self, sender: int, recipient: int) -> Detail:
        """Check that one operator may send anything to another, and return in how much detail."""
        if recipient == sender or recipient not in self.terms.network.operators:
            raise InputError("The recipient must be another operator of the scenario.")
        self._check_receives(recipient)
        detail = self.terms.detail(sender, recipient)
        if sender not in self.terms.members:
            raise NotAllowed("An operator that keeps its own band needs no protection.")
        if not detail:
            raise NotAllowed(
                "Under reciprocity an operator in S1 gets no protection: choose S2 to S4."
            )
        return detail

    def check_fetch(self, operator: int, bs: int) -> None:
        """Check that an operator may read what is addressed to a BS, which must be its own."""
        self._check_receives(operator)
        if self.operator_of(bs) != operator:
            raise NotAllowed(f"{self.terms.network.bs_names[bs]} is another operator's BS.")

    def check_schedule(self, sender: int, recipient: int | None = None) -> None:
        """Check that an operator may send its schedule, to one recipient or else to those in S4."""
        if self.terms.options.has_rounds:
            raise NotAllowed("The method tuned discloses no schedule.")
        operators = [sender] if recipient is None else [sender, recipient]
        for operator in operators:
            shade = self.terms.shades[operator]
            if RULES[shade].detail is not Detail.SCHEDULE:
                raise NotAllowed(f"Schedules cross the broker in S4 only, not in {shade}.")

    def check_activity(self, sender: int, recipient: int | None = None) -> None:
        """Check that an operator may send its UEs' activity, to one recipient or else to any."""
        recipients = self.terms.recipients(sender, Detail.ACTIVITY)
        if not recipients or recipient not in (None, *recipients):
            raise NotAllowed(
                "Activity crosses the broker only between operators that meet in S3.5."
            )

    def check_serving_bs(self, sender: int, serving_bs: Ints) -> None:
        """Check the BSs [ue] that a schedule's UEs are said to be served by."""
        if not np.isin(serving_bs, self.terms.network.stations_of(sender)).all():
            raise InputError("A schedule's UEs are served by BSs of its sender.")

    def _form_for(self, detail: Detail) -> CovarianceForm:
        """Return the one form in which covariances of this detail cross. A sum is not sketched."""
        if self.terms.is_compressed(detail):
            return CovarianceForm.COMPRESSED
        has_sketches = self.reduced_csi or self.terms.network.has_sketches
        if has_sketches and detail is not Detail.SUM:
            return CovarianceForm.SKETCHED
        return CovarianceForm.WHOLE

    def check_covariances(self, sender: int, bs: int, header: CovarianceHeader) -> Detail:
        """Check that an operator may send such covariances to a BS, and return their detail."""
        terms = self.terms
        network = terms.network
        recipient = self.operator_of(bs)
        if recipient == sender:
            raise InputError(f"{network.bs_names[bs]} is the sender's own BS: name a foreign one.")
        detail = self.check_pair(sender, recipient)
        if detail is Detail.SUM and header.victims != 1:
            shade = min(terms.shades[sender], terms.shades[recipient])
            raise NotAllowed(f"{shade} allows one summed covariance per BS, not one per UE.")
        form = self._form_for(detail)
        if header.form is not form:
            raise NotAllowed(f"This policy takes {form} covariances.")
        subbands = 1 if self.reduced_csi else network.subbands
        if form is CovarianceForm.WHOLE and header.subbands != subbands:
            raise NotAllowed(
                f"The {network.precoder} precoder takes {subbands} subband(s), "
                f"not {header.subbands}."
            )
        antennas = network.antennas_at(bs)
        if header.antennas not in (None, antennas):
            raise InputError(f"The BS has {antennas} antennas, not {header.antennas}.")
        if self.reduced_csi and header.has_residuals:
            raise InputError("In simulated time a sketch has rows alone: leave out `rests`.")
        return detail

    def check_budget(self, sender: int, spent_bytes: int) -> None:
        """Check that so many bytes lie within the sender's part of any budget."""
        budget_bytes = self.terms.budget_share_bytes(sender)
        if budget_bytes is not None and spent_bytes > budget_bytes:
            raise NotAllowed(OVER_BUDGET)


@dataclass(frozen=True)
class OperatorLimits:
    """The most that a scenario lets an operator have, which bounds the size of its messages."""

    ues: Sequence[int]  # [operator]
    layers: int  # at each BS

    def check_schedule_size(self, sender: int, patterns: int, ues: int) -> None:
        """Check the size of a schedule, before its bits are unpacked."""
        if ues > self.ues[sender] or patterns > MAX_PATTERNS:
            raise InputError(
                f"A schedule has at most {self.ues[sender]} UEs and {MAX_PATTERNS} patterns."
            )

    def check_streams(self, schedule: Schedule, stations: int) -> None:
        """Check that so many BSs can serve each pattern of a schedule."""
        streams = self.layers * stations
        if schedule.patterns.sum(axis=1).max() > streams:
            raise InputError(f"A pattern has more UEs than the operator's {streams} streams.")

    def check_activity_size(self, sender: int, ues: int) -> None:
        """Check the number of UEs whose activity an operator sends."""
        if not 0 < ues <= self.ues[sender]:
            raise InputError(f"Activity has a byte for each of at most {self.ues[sender]} UEs.")

    def check_subset_size(self, sender: int, ues: int) -> None:
        """Check the number of UEs that a subset is taken from."""
        if ues > self.ues[sender]:
            raise InputError(f"A subset is of at most {self.ues[sender]} UEs, not {ues}.")

    def check_victims(self, sender: int, victims: int) -> None:
        """Check the number of compressed covariances, before they are decoded."""
        if not 0 < victims <= self.ues[sender]:
            raise InputError(f"Covariances are of 1 to {self.ues[sender]} UEs, not {victims}.")

    def max_rank(self, terms: Terms, sender: int, detail: Detail) -> int:
        """Return the largest rank that soundings can give one victim's covariance."""
        ues = self.ues[sender] if detail is Detail.SUM else 1
        return ues * terms.network.prbs // terms.network.subbands
