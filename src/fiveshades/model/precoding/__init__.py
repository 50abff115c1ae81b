"""Stage 5, beams: the long-term, per-PRB and adaptive precoders."""

from fiveshades.model.precoding.adaptive import built_in_beamformer
from fiveshades.model.precoding.beamformer import Beams, Knowledge, transmit_power_w
from fiveshades.model.precoding.tuning import Tuner
