"""What a scenario's `precoder.kind` and `precoder.engine` can name."""

from typing import Literal

from fiveshades.model.precoding.fixed_weights import FixedWeights, LongTerm, PerPrb

EngineName = Literal["exact", "fast", "coarse"]
PrecoderKind = Literal["long-term", "per-prb"]
PRECODERS: dict[str, type[FixedWeights]] = {"long-term": LongTerm, "per-prb": PerPrb}
