"""The precoders that a scenario's `precoder.kind` can name."""

from typing import Literal

from fiveshades.model.precoding.fixed_weights import FixedWeights, LongTerm, PerPrb

PrecoderKind = Literal["long-term", "per-prb"]
PRECODERS: dict[str, type[FixedWeights]] = {"long-term": LongTerm, "per-prb": PerPrb}
