"""Site lists in every form give the same entries, from which each operator's sites are chosen."""

import gzip
import json

import numpy as np
import openpyxl
import pytest

from fiveshades.basics import InputError
from fiveshades.importers.sites import SiteListOptions, SiteSelection, choose_sites, read_sites
from fiveshades.importers.sites.entries import SiteEntry

ORIGIN = (-37.8, 145.0)
BOX = (-500, 500, -500, 500)
# A thousandth of a degree here is 88.1 m east and 111.0 m north.
PLACES = [(88.1, -111.0), (-176.2, 222.0)]
PLAIN = "operator,lat,lon\nTélé,-37.801,145.001\nNorth,-37.798,144.998\n"


def read(tmp_path, content, origin=ORIGIN, notes=None, **flags):
    (tmp_path / "sites").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sites(
        tmp_path / "sites",
        SiteListOptions(**flags),
        origin,
        BOX,
        (notes if notes is not None else []).append,
    )


def workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this file"])
    sheet = book.create_sheet()
    for row in (
        ["Register"],
        [],
        ["Betreiber", "Breite", "Länge"],
        ["Télé", -37.801, 145.001],
        ["North", "-37,798", "144,998"],
    ):
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    return (tmp_path / "book.xlsx").read_bytes()


def geojson(_):
    points = {"Télé": [145.001, -37.801, 30], "North": [144.998, -37.798]}
    features = [
        {"geometry": {"type": "Point", "coordinates": p}, "properties": {"operator": n}}
        for n, p in points.items()
    ]
    return json.dumps({"features": [*features, {"geometry": None, "properties": None}]})


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r").encode("cp1252"),
        gzip.compress(PLAIN.encode()),
        b"Sites \xff\n\xc3\xa9\n" + PLAIN.replace("37", "\uff13\uff17").encode(),
        "Sites, as of May\n\nOPÉRATEUR;Latitude "
        "(WGS84);LONGITUDE\nTélé;-37,801;145,001\n;;\nNorth; -37,798 ;144,998\n",
        'Operator;geo_point_2d\nTélé;-37.801, 145.001\nNorth;"-37,798 144,998"\n',
        "carrier|WKT\nTélé|POINT (145.001 -37.801)\nNorth|POINT(144.998 -37.798)\n",
        "mno;lat;lng\nTélé;37°48'3.6\"S;145°0'3.6\"E\nNorth;S 37 47 52.8;144.998°\n",
        # Separators that are frequent in a file, and yet do not separate its cells.
        "operator,lat,lon,bands (a;b)\nTélé,-37.801,145.001,1;3\nNorth,-37.798,144.998,7;8\n",
        "Sites, May\nlat;lon;operator\n-37,801;145,001;Télé\n-37,798;144,998;North\n",
        PLAIN.encode("utf-16-le"),
        "operator,x_m,y_m\nTélé,88.1,-111\nNorth,-176.2,222\n",
        workbook,
        geojson,
    ],
    ids=range(16),
)
def test_every_form_of_a_list_gives_the_same_sites(content, tmp_path):
    entries = read(tmp_path, content(tmp_path) if callable(content) else content)
    assert np.allclose([entry.xy_m for entry in entries], PLACES, atol=0.2)
    assert [entry.operators for entry in entries] == [("Télé",), ("North",)]


@pytest.mark.parametrize(
    ("content", "flags", "reason", "mend"),
    [
        (PLAIN.replace("lat,lon", "lon,lat"), {}, "--swap-axes", {"swap_axes": True}),
        (
            PLAIN.replace("lat,lon", "y,x"),
            {},
            "--column lon=x",
            {"columns": {"lon": "x", "lat": "y"}},
        ),
        (
            PLAIN.replace("lat,lon", "N,O"),
            {},
            "--column lat=",
            {"columns": {"lon": "o", "lat": "n"}},
        ),
        (PLAIN, {"origin": None}, "--origin", {}),
        (PLAIN, {"origin": (48.9, 2.3)}, "16,79.*km", {}),
        (
            "x,y\n16141437.48,-4551351.81\n16141103.53,-4550929.16\n",
            {},
            "--crs",
            {"crs": "EPSG:3857"},
        ),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(content, flags, reason, mend, tmp_path):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, content, **flags)
    assert np.allclose([entry.xy_m for entry in read(tmp_path, content, **mend)], PLACES, atol=1)


@pytest.mark.parametrize(("name", "encoding"), [("Связь", "cp1251"), ("中国移动", "gbk")])
def test_a_name_in_another_code_page_is_not_kept_garbled(name, encoding, tmp_path):
    content = f"x,y,operator\n1,2,{name}\n".encode(encoding)
    with pytest.raises(InputError, match="--encoding"):
        read(tmp_path, content)
    assert read(tmp_path, content, encoding=encoding)[0].operators == (name,)


def test_decimal_commas_between_commas_are_not_misread(tmp_path):
    with pytest.raises(InputError, match="more cells than the header"):
        read(tmp_path, "x,y\n88,1,-111,0\n")


def test_what_is_dropped_is_told(tmp_path):
    notes = []
    entries = read(tmp_path, PLAIN + "North,,\nNorth,48.8,2.3\n", notes=notes)
    assert len(entries) == 2
    assert "Dropped 1 rows without readable coordinates (first row 4" in notes[1]
    assert "Dropped 1 rows outside" in notes[2]


def test_heights_and_operator_codes(tmp_path):
    (entry,) = read(tmp_path, "radio,mcc,net,lon,lat,Height (ft)\nLTE,505,2,145,-37.8,100\n")
    assert (entry.operators, entry.height_m) == (("505-02",), pytest.approx(30.48))


def test_cells_become_sites_of_each_operator(tmp_path):
    text = "x;y;operator\n0;0;AT&T, Red\n3;4;at&t\n300;0;RED\n50;0;Red\n0;400;Blue\n9;200;\n"
    entries = read(tmp_path, text)

    def chosen(**flags):
        networks = choose_sites(entries, BOX, SiteSelection(**flags), lambda _: None)
        return {name: [entry.xy_m[0] for entry in sites] for name, sites in networks.items()}

    assert chosen() == {"AT&T": [0], "Blue": [0], "Red": [0, 300, 50]}
    assert chosen(names=["red"], sites_per_operator=2) == {"Red": [0, 300]}
    assert list(chosen(operators=1)) == ["Red"]
    with pytest.raises(InputError, match="These have: AT&T 1"):
        chosen(names=["Green"])


def test_a_list_without_operators_is_dealt_out_only_on_request():
    entries = [SiteEntry((110.0 * n, 0.0)) for n in range(4)]
    with pytest.raises(InputError, match="--operators N"):
        choose_sites(entries, BOX, SiteSelection(), print)
    assert choose_sites(entries, BOX, SiteSelection(operators=2), print) == {
        "A": entries[::2],
        "B": entries[1::2],
    }
