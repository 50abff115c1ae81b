"""The large-scale calibration of 3GPP TR 38.901, 7.8.1, through our own arrays and SINR."""

from .calibration import calibrate_case
from .comparison import TOLERANCE_DB, CalibrationCase, Curve
from .reference import CARRIERS_HZ, PERCENT, SOURCE
