"""The materials of ITU-R P.2040, as Sionna RT tabulates them."""

import ast
from functools import cache
from importlib.metadata import distribution

from fiveshades.scenario import Dielectric

Bands = dict[tuple[float, float], tuple[float, float, float, float]]  # GHz: a, b, c, d


@cache
def itu_materials() -> dict[str, Bands]:
    """Read from Sionna's source, since importing it takes seconds and needs LLVM."""
    source = distribution("sionna-rt").locate_file("sionna/rt/radio_materials/itu.py").read_text()
    (table,) = (
        node.value
        for node in ast.parse(source).body
        if isinstance(node, ast.Assign)
        and "ITU_MATERIALS_PROPERTIES" in ast.unparse(node.targets[0])
    )
    return dict(ast.literal_eval(table))


def is_defined(material: str, carrier_hz: float) -> bool:
    """Whether it is an ITU material with values at that frequency."""
    return any(low <= carrier_hz / 1e9 <= high for low, high in itu_materials().get(material, {}))


def dielectric_of(material: str, carrier_hz: float) -> Dielectric:
    """Permittivity a f^b and conductivity c f^d, f in GHz, by the band that is nearest to f."""
    ghz, bands = carrier_hz / 1e9, itu_materials()[material]
    a, b, c, d = bands[min(bands, key=lambda band: max(band[0] / ghz, ghz / band[1], 1))]
    return Dielectric(permittivity=max(a * ghz**b, 1), conductivity_s_per_m=min(c * ghz**d, 1e9))
