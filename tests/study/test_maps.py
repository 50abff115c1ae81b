"""Maps of results: what the figure shows, and the gains in it and in GeoJSON."""

import io
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from fiveshades.basics import OPERATOR_COLOURS, InputError
from fiveshades.scenario import dump_scenario, stations
from fiveshades.study import run
from fiveshades.study.maps import map_figure, map_geojson
from fiveshades.study.report.maps import draw_sectors
from helpers import small_scenario
from processes import renamed

SMALL = "paris-small"


@pytest.fixture(scope="module")
def results():
    nulling = run(SMALL, shades="S0", options={"own_nulls": True})["S0"]
    return run(SMALL, shades=["S0", "S1", "S3"]) | {"nulling": nulling}


def rates(result):
    return np.array([ue.rate_mbps for ue in result.ues])


def with_rates(result, rates_mbps, medians_mbps=None):
    """Return a result with other rates for its first UEs, and other medians for its operators."""
    changed = zip(result.ues, rates_mbps, strict=False)
    ues = [ue.model_copy(update={"rate_mbps": float(rate)}) for ue, rate in changed]
    operators = [
        one.model_copy(update={"rate_mbps": one.rate_mbps.model_copy(update={"median": median})})
        for one, median in zip(result.operators, medians_mbps or [], strict=False)
    ]
    update = {"ues": ues + result.ues[len(ues) :], "operators": operators or result.operators}
    return result.model_copy(update=update)


def panels(figure):
    return [axes for axes in figure.axes if axes.get_title("left")]


def drawn(axes, result):
    """Return the value that each of a result's UEs is coloured by, found by its position."""
    values = {
        (operator.name, *xy_m): value
        for operator, points in zip(result.operators, axes.collections, strict=True)
        for xy_m, value in zip(points.get_offsets().tolist(), points.get_array(), strict=True)
    }
    return np.array([values[ue.operator, ue.x_m, ue.y_m] for ue in result.ues])


def caption(figure):
    return figure.texts[0].get_text().replace("\n", " ")


def test_each_result_has_a_panel_on_one_scale(results):
    figure = map_figure(results, SMALL)
    keys = [axes.get_title("left").split()[0] for axes in panels(figure)]
    assert keys == ["S0", "S1", "S3", "S0-2"]
    for axes, result in zip(panels(figure), results.values(), strict=True):
        assert drawn(axes, result).tolist() == rates(result).tolist()
        colours = [to_hex(wedge.get_facecolor()) for wedge in axes.patches]
        assert colours[::2] == [colour.lower() for colour in OPERATOR_COLOURS[:3]]
    scales = {points.get_clim() for axes in panels(figure) for points in axes.collections}
    assert len(scales) == 1
    for text in ("paris-small, seed 0", "S0-2 (own nulls)", "OpenStreetMap contributors"):
        assert text in caption(figure)


def test_the_scale_bar_is_as_long_as_it_says(results):
    (axes,) = panels(map_figure(results["S3"], SMALL))
    (bar,) = axes.lines
    ends_m = (bar.get_transform() - axes.transData).transform(bar.get_xydata())[:, 0]
    assert f"{np.ptp(ends_m):.0f} m" in [text.get_text().strip() for text in axes.texts]


def test_gains_are_over_each_operators_own_best_split_band(results):
    plain = with_rates(results["S0"], [100] * 18, [2, 1, 2])
    nulling = with_rates(results["nulling"], [50] * 18, [1, 2, 1])
    shared = with_rates(results["S3"], [200] * 18)
    is_b = np.array([ue.operator == "B" for ue in shared.ues])
    figure = map_figure([nulling, plain, shared], SMALL, gain=True)
    (axes,) = panels(figure)
    assert drawn(axes, shared).tolist() == np.where(is_b, 2, 1).tolist()
    assert axes.collections[0].norm(0) == 0.5
    assert "the paper's S0 for A, C; S0 with own nulls (mu 1) for B" in caption(figure)
    features = map_geojson([nulling, plain, shared], SMALL)["features"]
    ues = [feature["properties"] for feature in features[:18]]
    assert [ue["gain_percent_S3"] for ue in ues] == [100] * 18
    assert [ue["gain_over_best_percent_S3"] for ue in ues] == np.where(is_b, 300, 100).tolist()


def test_rates_of_zero_are_drawn_at_the_ends_of_the_scale(results):
    split = with_rates(results["S0"], [0, 10, 0])
    shared = with_rates(results["S3"], [10, 0, 0])
    (axes,) = panels(map_figure([split, shared], SMALL, gain=True))
    won, lost, same = axes.collections[0].norm(drawn(axes, shared)[:3])
    assert (won > 1, lost < 0, same) == (True, True, 0.5)
    features = map_geojson([split, shared], SMALL)["features"][:3]
    assert [one["properties"]["gain_percent_S3"] for one in features] == [None, -100, None]
    (axes,) = panels(map_figure(with_rates(shared, [0] * 18), SMALL))
    assert axes.collections[0].norm(0) == 0


def test_results_that_do_not_belong_together_are_refused(results):
    other_drop = run(SMALL, shades="S1", seed=1)["S1"]
    for given, scenario, message in [
        ([results["S0"], other_drop], SMALL, "different UEs"),
        (results, "paris", "does not fit the scenario paris:"),
        ([], SMALL, "at least one"),
        ("S3", SMALL, "A map is of one drop"),
    ]:
        with pytest.raises(InputError, match=message):
            map_figure(given, scenario)
    with pytest.raises(InputError, match="add S0"):
        map_figure(results["S3"], SMALL, gain=True)


def test_warnings_are_logged_and_kept(results, caplog):
    warned = results["S3"].model_copy(update={"warnings": ["Too few states."]})
    assert map_geojson(warned, SMALL)["fiveshades"]["warnings"] == ["Too few states."]
    assert "Too few states." in caplog.text


@pytest.mark.parametrize("other_mast", [(69, 85, 25), (69, 85, 40), (71, 84, 25)])
def test_operators_on_one_mast_are_all_visible(other_mast):
    settings = {f"operators__{name}__sites__0__position_m": other_mast for name in "BC"}
    figure = Figure(figsize=(2, 2))
    axes = figure.subplots()
    axes.set(xlim=(20, 120), ylim=(35, 135))
    draw_sectors(axes, stations(small_scenario(**settings)), radius_m=20)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[:, :, :3]
    for colour in OPERATOR_COLOURS[:3]:
        assert (pixels == list(bytes.fromhex(colour[1:]))).all(axis=2).sum() > 300


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 3, 5, 6])
def test_long_names_and_options_stay_text_within_the_figure(tmp_path, count):
    names = [r"$\bad{x}$ & <b>", "_under", "A very long operator " * 4 + "indeed"]
    path = tmp_path / "named.yaml"
    path.write_text(dump_scenario(renamed(small_scenario(), names)))
    options = {"robust": True, "operator_shades": {names[0]: "S2", names[2]: "S1"}}
    shades = ["S3", "S0", "S1", "S2", "S3.5", "S4"][:count]
    figure = map_figure(run(path, shades=shades, options=options), path)
    pdf = io.BytesIO()
    figure.savefig(pdf, format="pdf")
    assert b"/Type3" not in pdf.getvalue()
    assert b"/FontFile2" in pdf.getvalue()
    renderer = FigureCanvasAgg(figure).get_renderer()
    parts = [*figure.axes, *figure.legends, *figure.texts]
    boxes = [part.get_tightbbox(renderer) for part in parts]
    assert all(figure.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
