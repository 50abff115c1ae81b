"""What Sionna would refuse of a scene is mended, or named before any tracing."""

from xml.etree import ElementTree

import pytest

from fiveshades.basics import InputError
from fiveshades.oracle import assign_materials
from fiveshades.scenario import Scene, load_scenario, with_settings

BRICK = '<bsdf type="diffuse" id="itu_brick"/>'
OF_BRICK = '<ref id="itu_brick" name="bsdf"/>'
FOG = '<ref id="fog" name="interior"/>'


def shape(identifier, inner=OF_BRICK, kind="cube"):
    return f'<shape type="{kind}" id="{identifier}">{inner}</shape>'


def scene(*parts):
    return f'<scene version="2.1.0">{BRICK}{"".join(parts)}</scene>'


def assigned(text):
    root = ElementTree.fromstring(text)
    assign_materials(root, Scene(source="scene.xml"), 7e9)
    return root


REPEATS = scene(BRICK, shape("kiosk"), shape("kiosk", BRICK), shape("itu_brick", OF_BRICK + FOG))


def test_repeated_ids_become_distinct_and_repeated_materials_one():
    root = assigned(REPEATS)
    (material,) = root.iter("bsdf")
    assert [ref.get("id") for ref in root.iter("ref")] == [material.get("id")] * 3
    assert len({part.get("id") for part in root}) == 4


@pytest.mark.slow
def test_sionna_loads_a_scene_whose_ids_repeat(sionna, tmp_path):
    (tmp_path / "s.xml").write_text(REPEATS)
    scenario = with_settings(
        load_scenario("paris-small"), {"scene.source": str(tmp_path / "s.xml")}
    )
    assert len(sionna.load_scene(scenario, merge_shapes=False).objects) == 3


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (shape("tank", kind="cylinder"), r"only triangle meshes.*tank \(cylinder\)"),
        ('<shape type="instance"/>', r"number 1 \(instance\)"),
        (shape("kiosk", '<ref id="itu_wood"/>'), "kiosk refers to itu_wood"),
        (shape("kiosk", OF_BRICK * 2), "kiosk has several materials"),
        (shape("kiosk", BRICK.replace("diffuse", "plastic")), "two different .* itu_brick"),
        (
            shape("kiosk", '<bsdf type="radio-material" id="m"><float name="eps"/></bsdf>'),
            "material m has the value eps.*relative_permittivity",
        ),
    ],
)
def test_what_cannot_be_traced_is_named(part, cause):
    with pytest.raises(InputError, match=cause):
        assigned(scene(part))
