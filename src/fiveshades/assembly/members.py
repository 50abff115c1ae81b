"""The services of a scenario's testbed, the processes that host them, and who may call whom."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from fiveshades.basics import InputError
from fiveshades.scenario import Scenario, shown, slug_of, stations, title_of

Role = Literal["broker", "oracle", "evaluator", "ric", "precoder"]
Grouping = Literal["bs", "site", "operator"]  # whose precoders share a process

_OPERATOR_PREFIX = "operator-"


@dataclass(frozen=True)
class Member:
    """One service of the testbed. Its name is on its certificate, and is a valid host name."""

    name: str
    role: Role
    operator: int = -1  # only a RIC and a precoder have one
    bs: int = -1  # only a precoder has one

    def calls(self, other: "Member") -> bool:
        """Return whether this service calls another, leaving aside that all call the broker."""
        if self.role == "evaluator":
            return other.role in ("oracle", "ric", "precoder")
        is_own_precoder = other.role == "precoder" and other.operator == self.operator
        return self.role == "ric" and (other.role == "oracle" or is_own_precoder)


def ric_name(operator_name: str) -> str:
    """Return the service name of an operator's RIC."""
    return f"ric-{slug_of(operator_name).lower()}"


def precoder_name(bs_name: str) -> str:
    """Return the service name of a BS's precoder."""
    return f"precoder-{bs_name.lower()}"


def roster(scenario: Scenario) -> dict[str, Member]:
    """Return every service of a scenario's testbed, by its name."""
    members = [
        Member("broker", "broker"),
        Member("oracle", "oracle"),
        Member("evaluator", "evaluator"),
    ]
    for index, operator in enumerate(scenario.operators):
        members.append(Member(ric_name(operator.name), "ric", index))
    for bs, station in enumerate(stations(scenario)):
        members.append(Member(precoder_name(station.name), "precoder", station.operator, bs))
    return {member.name: member for member in members}


def _process_name(member: Member, grouping: Grouping) -> str:
    """Return the name of the process that hosts a service."""
    if member.role != "precoder" or grouping == "bs":
        return member.name
    # A precoder's name is precoder-OPERATOR-SITE-SECTOR.
    _, operator, site, _ = member.name.split("-")
    return f"precoders-{operator}-{site}" if grouping == "site" else f"precoders-{operator}"


def processes(scenario: Scenario, grouping: Grouping) -> dict[str, list[Member]]:
    """Return the services that each process hosts, by the process's name."""
    hosted: dict[str, list[Member]] = {}
    for member in roster(scenario).values():
        hosted.setdefault(_process_name(member, grouping), []).append(member)
    return hosted


def members_named(scenario: Scenario, names: Iterable[str]) -> list[Member]:
    """Return the services that names of services, of processes and `operator-NAME` stand for."""
    groups = (
        processes(scenario, "bs") | processes(scenario, "site") | processes(scenario, "operator")
    )
    for index, operator in enumerate(scenario.operators):
        groups[_OPERATOR_PREFIX + operator.slug.lower()] = [
            member for member in roster(scenario).values() if member.operator == index
        ]
    members: list[Member] = []
    for name in names:
        key = name.lower()
        if name.startswith(_OPERATOR_PREFIX) and name != _OPERATOR_PREFIX:
            key = _OPERATOR_PREFIX + slug_of(name.removeprefix(_OPERATOR_PREFIX)).lower()
        if key not in groups:
            raise InputError(
                f"{title_of(scenario)} has no {shown(name)}. Choose from: {', '.join(groups)}."
            )
        members += [member for member in groups[key] if member not in members]
    return members
