"""The limits on a scene's XML."""

import pytest

from fiveshades.basics import InputError
from fiveshades.scenario import (
    scene_xml,
)


def test_a_scene_that_includes_without_end_is_refused(tmp_path):
    for n in range(20):
        includes = f'<include filename="{n + 1}.xml"/>' * 3
        (tmp_path / f"{n}.xml").write_text(f"<scene>{includes}</scene>")
    (tmp_path / "20.xml").write_text("<scene/>")
    with pytest.raises(InputError, match="includes over 1,000 files"):
        scene_xml(str(tmp_path / "0.xml"))
    (tmp_path / "0.xml").write_text("<scene>" + "<shape>" * 5000)
    with pytest.raises(InputError, match="nests more than 32"):
        scene_xml(str(tmp_path / "0.xml"))
