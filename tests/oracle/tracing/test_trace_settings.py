"""Settings of the tracer that contradict each other."""

import pytest

from fiveshades.basics import InputError
from helpers import small_scenario


@pytest.mark.parametrize(
    ("settings", "mend"),
    [
        ({"tracing__edge_diffraction": True, "tracing__diffraction": False}, "turn both on"),
        ({"tracing__shared_rays": True, "tracing__refraction": True}, "refraction off"),
        ({"tracing__scattering": 0.4, "tracing__max_depth": 0}, "raise max_depth"),
        ({"tracing__scattering": 1.5}, "scattering"),
        ({"tracing__scattering": True}, "scattering"),
    ],
)
def test_settings_that_cannot_be_traced_name_the_mend(settings, mend):
    with pytest.raises(InputError, match=mend):
        small_scenario(**settings)
