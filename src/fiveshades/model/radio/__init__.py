"""Stage 1, channels and soundings: the network's constants, its arrays and its resources."""

from fiveshades.model.radio.antenna import (
    Panel,
    Paths,
    element_amplitude,
    frequency_response,
    path_amplitudes,
    steering_vectors,
)
from fiveshades.model.radio.network import Drop, Network
from fiveshades.model.radio.resources import FRAME_SLOTS, Band, Schedule, carry_over, resource_grid
from fiveshades.model.radio.seeds import MAX_SEED, Stream, generator
from fiveshades.model.radio.sounding import error_variance, sound
