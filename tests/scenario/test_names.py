"""Users' names as host names."""

import re

from fiveshades.scenario import (
    slug_of,
)


def test_slugs_are_host_names_and_differ():
    names = ["Free Mobile", "Télé-2", "3", "中国移动", "中国联通", "Связь", "x" * 30, "x" * 31, "&"]
    slugs = list(map(slug_of, names))
    assert slugs[:3] == ["FreeMobile", "Tele2", "Net3"]
    assert len(set(slugs)) == len(names)
    assert all(re.fullmatch("[A-Za-z][A-Za-z0-9]{0,23}", slug) for slug in slugs)
    assert list(map(slug_of, slugs)) == slugs
