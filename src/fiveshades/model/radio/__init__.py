"""Stage 1, channels and soundings: the network's constants, its arrays and its resources."""

from .antenna import (
    LIGHT_M_PER_S,
    Paths,
    Wavefront,
    angles_of,
    array_response,
    arrival_directions,
    departures,
    frequency_response,
    frequency_responses,
    path_amplitudes,
    polarized_amplitudes,
    unit_vectors,
)
from .calibration import calibration_errors, calibration_leakage_of
from .codebook import codebook_size, codewords
from .factored import Downlink, FactoredChannel, on_prbs, whole
from .feedback import LinkReports, link_reports
from .following import MovedPaths, UnfoldedPaths
from .indoor import building_loss_db, indoor_depth_m, indoor_loss_db
from .link import (
    LinkModel,
    NrLink,
    ShannonLink,
    codeword_efficiency,
    codeword_weights,
    spectral_efficiency,
)
from .motion import moved
from .network import Drop, Neighbourhoods, Network
from .panel import ArrayShape, Panel, Subarray, element_amplitude, steering_vectors
from .reports import SINR_RANGE_DB, CodewordSearch, Reports, cell_reports, lmmse_sinr
from .resources import (
    FRAME_SLOTS,
    NO_PATTERN,
    PRIVATE_PART,
    Band,
    BandPlan,
    Schedule,
    Transmissions,
    carry_over,
    frame_grid,
    private_patterns,
)
from .seeds import MAX_SEED, RandomStream, generator
from .sounding import (
    LATEST,
    Pilots,
    contaminated,
    error_variance,
    hears_alike,
    pilot_sequences,
    sound,
)
from .tdd import SLOT_SYMBOLS, TddPattern
from .type_one import layer_codewords, type_one_reports
