"""The one table of what runs where. The refusals and the manual's page both come from it.

Two features work together unless a row of `CONFLICTS` keeps them apart.
"""

from collections.abc import Collection, Iterator
from enum import Enum
from typing import NamedTuple

from fiveshades.basics import InputError
from fiveshades.model.sharing import RULES, Detail, Terms


class Feature(Enum):
    """Something that a user can ask for. Its value is its name in messages and in the manual."""

    RATE_OBJECTIVE = "a rate-aware objective"
    ADAPTIVE = "adaptive weights"
    ROBUST = "robust"
    INR_CAP = "an INR cap"
    BUDGET = "a budget"
    SHARED_ACTIVITY = "S3.5"
    OWN_NULLS = "own nulls"
    INCUMBENTS = "incumbents"
    PROTECT = "the protection of incumbents"
    AUDIT = "operators' own shades and reciprocity"
    CHEATER = "a cheater"
    PRIVATE_SHARE = "a private share"
    BARGAIN = "a bargain"
    TUNED = "the method tuned"
    CODEBOOK = "the method codebook"
    CENTRAL = "the method central"
    SCHEDULER_PLUGIN = "a scheduler plug-in"
    PRECODER_PLUGIN = "a precoder plug-in"
    PER_PRB = "the per-PRB precoder"
    FAST_ENGINE = "the fast engine"
    STREAMS = "several streams to a UE"
    REPORTED_PRECODERS = "reported precoders"
    LIMITED_REACH = "a limited reach"
    SIMULATED_TIME = "simulated time"
    ARRAYS = "arrays of a drop"
    TESTBED = "the testbed"
    TESTBED_TIMELINE = "the testbed's timeline"
    EXPLANATIONS = "explanations"


class Conflict(NamedTuple):
    """One feature, the others that cannot go with it, the reason, and what the user can do."""

    feature: Feature
    excludes: tuple[Feature, ...]
    reason: str
    mend: str


# The options with which BSs form their beams from denoised covariances.
_DENOISING = (Feature.RATE_OBJECTIVE, Feature.ADAPTIVE, Feature.ROBUST, Feature.INR_CAP)

# What would choose in the place of the method `tuned`. Proportional fairness is no such objective.
_NOT_BY_PRICES = (
    Feature.RATE_OBJECTIVE,
    Feature.INR_CAP,
    Feature.BUDGET,
    Feature.PROTECT,
    Feature.SCHEDULER_PLUGIN,
    Feature.PRECODER_PLUGIN,
    Feature.PER_PRB,
)

CONFLICTS = (
    Conflict(
        Feature.TESTBED,
        (Feature.CODEBOOK, Feature.CENTRAL),
        "its services do not run the references",
        "use `fiveshades run` or `fiveshades study`",
    ),
    Conflict(
        Feature.SIMULATED_TIME,
        (Feature.CODEBOOK, Feature.CENTRAL),
        "the references are for single drops with full buffers",
        "use `fiveshades run`, or `fiveshades study` without --timeline",
    ),
    Conflict(
        Feature.CODEBOOK,
        (
            *_DENOISING,
            Feature.BUDGET,
            Feature.OWN_NULLS,
            Feature.PROTECT,
            Feature.AUDIT,
            Feature.CHEATER,
            Feature.PRIVATE_SHARE,
            Feature.SCHEDULER_PLUGIN,
            Feature.PRECODER_PLUGIN,
            Feature.PER_PRB,
        ),
        "it only sends reported codewords, on a proportional-fair schedule of its own",
        "leave that out, or choose another method",
    ),
    Conflict(
        Feature.CENTRAL,
        (Feature.AUDIT, Feature.CHEATER, Feature.PRIVATE_SHARE),
        "a pooled network has one operator on the whole band",
        "leave that out, or choose the method tuned",
    ),
    Conflict(
        Feature.CENTRAL,
        (Feature.EXPLANATIONS,),
        "they tell a UE's own operator from its rivals, and a pooled network has no rivals",
        "see its UEs with `fiveshades run --ues`",
    ),
    Conflict(
        Feature.TUNED,
        _NOT_BY_PRICES,
        "its prices alone choose the beams, the schedule and the messages",
        "leave that out, or choose the method paper",
    ),
    Conflict(
        Feature.CENTRAL,
        _NOT_BY_PRICES,
        "the pooled network runs the method tuned",
        "leave that out, or choose the method paper",
    ),
    Conflict(
        Feature.TESTBED_TIMELINE,
        (Feature.BARGAIN,),
        "operators bargain on a single drop",
        "give the private share of the epoch's result as a number",
    ),
    Conflict(
        Feature.CHEATER,
        (Feature.TUNED, Feature.PRIVATE_SHARE),
        "the audit replays neither rounds nor a private zone",
        "leave out one of the two",
    ),
    Conflict(
        Feature.PRIVATE_SHARE,
        (*_DENOISING, Feature.BUDGET),
        "that is made for a single zone",
        "leave that out, or choose the method tuned in its place",
    ),
    Conflict(
        Feature.PRIVATE_SHARE,
        (Feature.INCUMBENTS,),
        "their interference is summed over one part of the band for each BS",
        "leave out the private share",
    ),
    Conflict(
        Feature.PER_PRB,
        (*_DENOISING, Feature.BUDGET, Feature.SHARED_ACTIVITY),
        "it has no covariances over the whole band",
        "choose the long-term precoder",
    ),
    Conflict(
        Feature.PRECODER_PLUGIN,
        _DENOISING,
        "those options need the built-in precoder",
        "leave out the option, or the plug-in",
    ),
    Conflict(
        Feature.PRECODER_PLUGIN,
        (Feature.PER_PRB,),
        "a plug-in gives beams for the whole band",
        "choose the long-term precoder",
    ),
    Conflict(
        Feature.SCHEDULER_PLUGIN,
        (Feature.RATE_OBJECTIVE,),
        "a plug-in has its own objective",
        "leave out one of the two",
    ),
    Conflict(
        Feature.FAST_ENGINE,
        (Feature.PRECODER_PLUGIN, Feature.PER_PRB),
        "it has only the built-in long-term precoder",
        "set precoder.engine to exact",
    ),
    Conflict(
        Feature.FAST_ENGINE,
        (Feature.STREAMS, Feature.REPORTED_PRECODERS),
        "it takes no reports from UEs",
        "set precoder.engine to exact",
    ),
    Conflict(
        Feature.PER_PRB,
        (Feature.STREAMS,),
        "a sounding shows each PRB from only one UE antenna",
        "choose the long-term precoder, or set ues.streams to 1",
    ),
    Conflict(
        Feature.SIMULATED_TIME,
        (Feature.PER_PRB,),
        "its soundings are covariances over the whole band",
        "leave out precoder.kind",
    ),
    Conflict(
        Feature.SIMULATED_TIME,
        (Feature.LIMITED_REACH,),
        "in time every BS knows every UE",
        "set reach.min_snr_db and reach.radius_m to null",
    ),
    Conflict(
        Feature.ARRAYS,
        (Feature.LIMITED_REACH,),
        "they hold every link, and a limited reach leaves links out",
        "set reach.min_snr_db and reach.radius_m to null",
    ),
)


def conflicts_among(features: Collection[Feature]) -> Iterator[tuple[Conflict, Feature]]:
    """Yield each row of `CONFLICTS` that the features break, with the feature it excludes."""
    for conflict in CONFLICTS:
        for excluded in conflict.excludes:
            if conflict.feature in features and excluded in features:
                yield conflict, excluded


def refusal(features: Collection[Feature]) -> str | None:
    """Return a clause on why some features cannot go together and what to do, if they cannot."""
    for conflict, excluded in conflicts_among(features):
        return (
            f"{conflict.feature.value} cannot go with {excluded.value}, since {conflict.reason}: "
            f"{conflict.mend}"
        )
    return None


def require_together(features: Collection[Feature]) -> None:
    """Raise `InputError` unless the features work together."""
    if clause := refusal(features):
        raise InputError(f"{clause[0].upper()}{clause[1:]}.")


def policy_features(terms: Terms) -> set[Feature]:
    """Return the features that a policy asks for."""
    options = terms.options
    details = {RULES[shade].detail for shade in terms.shades}
    asked = {
        Feature.RATE_OBJECTIVE: options.objective != "correlation",
        Feature.ADAPTIVE: options.adaptive,
        Feature.ROBUST: options.robust,
        Feature.INR_CAP: options.inr_cap_db is not None,
        Feature.BUDGET: options.budget_bytes is not None,
        Feature.SHARED_ACTIVITY: Detail.ACTIVITY in details,
        Feature.OWN_NULLS: options.own_nulls,
        Feature.PROTECT: options.protect,
        Feature.INCUMBENTS: terms.network.incumbent_database is not None,
        Feature.AUDIT: bool(options.operator_shades or options.reciprocity),
        Feature.CHEATER: bool(options.cheaters),
        Feature.BARGAIN: terms.bargains,
        Feature.TUNED: options.method == "tuned",
        Feature.PRIVATE_SHARE: bool(options.private_share),
        Feature.CODEBOOK: options.method == "codebook",
        Feature.CENTRAL: options.method == "central",
    }
    return {feature for feature, is_asked in asked.items() if is_asked}
