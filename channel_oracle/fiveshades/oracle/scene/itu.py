"""The materials of ITU-R P.2040, as Sionna RT tabulates them."""

import ast
from functools import cache
from importlib.metadata import distribution

from fiveshades.scenario import Dielectric

# From a band's lowest and highest frequency in GHz to the coefficients a, b, c and d.
CoefficientsByBand = dict[tuple[float, float], tuple[float, float, float, float]]


@cache
def itu_materials() -> dict[str, CoefficientsByBand]:
    """Return the materials by name, parsed from Sionna's source file.

    Importing Sionna would take seconds, and needs LLVM.
    """
    source = distribution("sionna-rt").locate_file("sionna/rt/radio_materials/itu.py").read_text()
    (table,) = (
        node.value
        for node in ast.parse(source).body
        if isinstance(node, ast.Assign)
        and "ITU_MATERIALS_PROPERTIES" in ast.unparse(node.targets[0])
    )
    return dict(ast.literal_eval(table))


def is_defined(material: str, carrier_hz: float) -> bool:
    """Return whether a name is that of an ITU material with values at this frequency."""
    bands = itu_materials().get(material, {})
    return any(low_ghz <= carrier_hz / 1e9 <= high_ghz for low_ghz, high_ghz in bands)


def dielectric_of(material: str, carrier_hz: float) -> Dielectric:
    """Return the permittivity a f^b and the conductivity c f^d, with f in GHz.

    The coefficients are those of the material's band that is nearest to f.
    """
    carrier_ghz = carrier_hz / 1e9

    def ratio_outside(band: tuple[float, float]) -> float:
        low_ghz, high_ghz = band
        return max(low_ghz / carrier_ghz, carrier_ghz / high_ghz, 1)

    bands = itu_materials()[material]
    a, b, c, d = bands[min(bands, key=ratio_outside)]
    return Dielectric(
        permittivity=max(a * carrier_ghz**b, 1),
        conductivity_s_per_m=min(c * carrier_ghz**d, 1e9),
    )
