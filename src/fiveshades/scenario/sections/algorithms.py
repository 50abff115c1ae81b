"""The `precoder` and `scheduler` sections, which choose the operators' algorithms."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fiveshades.basics import Section
from fiveshades.model import Feature, refusal
from fiveshades.model.precoding import EngineName, PrecoderKind
from fiveshades.model.scheduling import Pricing


class Pluggable(Section):
    """A section whose algorithm a plug-in can replace."""

    plugin: str | None = Field(None, min_length=1)
    """A function that replaces the built-in algorithm: `FILE.py:NAME`, `MODULE:NAME` or the name of
    an entry point."""
    plugin_timeout_s: float = Field(20, gt=0, le=86_400)
    """The longest time that one call of the plug-in may take, in seconds."""


class PrecoderSettings(Pluggable):
    """The precoder, which forms each BS's beams."""

    kind: PrecoderKind = "long-term"
    """The precoder: `long-term` gives a UE one beam for the whole band, from covariances, and
    `per-prb` gives it one for each PRB."""
    engine: EngineName = "exact"
    """The engine that computes the beams: `exact` keeps covariances and channels whole, and `fast`
    cuts them to their few strong directions. `coarse` is a quicker kind of `fast`, which takes all
    that is weaker as white noise."""
    regularization_scale: float = Field(1, ge=1e-3, le=1e9)
    """A factor on the precoder's regularization: lambda is this times the noise power over the
    stream's power."""

    def features(self) -> set[Feature]:
        """Return the features that the section asks for.

        A `Feature` is a choice that may rule out others. The table `CONFLICTS` in
        `model/capabilities.py` lists those that cannot go together.
        """
        asked = {
            Feature.PRECODER_PLUGIN: bool(self.plugin),
            # Every kind but `long-term` counts as per-PRB, and so has that precoder's conflicts.
            Feature.PER_PRB: self.kind != "long-term",
            Feature.FAST_ENGINE: self.engine != "exact",
        }
        return {feature for feature, is_asked in asked.items() if is_asked}

    @model_validator(mode="after")
    def _has_parts_that_fit(self) -> Self:
        # `refusal` says why two of the features cannot go together, or gives None if all can.
        if message := refusal(self.features()):
            raise ValueError(message)
        return self


class Scheduler(Pluggable):
    """The scheduler, with which each operator chooses the UEs that it serves together."""

    layers: int = Field(4, ge=1, le=64)
    """The most UEs that a BS serves at once. Each gets up to `ues.streams` streams."""
    correlation: Literal["operator", "same-bs"] = "operator"
    """The UEs whose spatial correlation the scheduler penalizes: `operator` is all UEs of one
    operator, and `same-bs` only those of one BS. A UE's service is scaled by 1 minus its highest
    correlation with such a UE that is served together with it. There is no threshold."""
    pricing: Pricing = "heuristic"
    """The search for better patterns, which are sets of UEs that are served together. A tabu search
    looks first. When it finds none, `heuristic` tries a short branch and bound, `exact` a long one,
    and `milp` the solver HiGHS. An operator with over 200 UEs gets a local search instead, whose
    effort and proof this sets."""
