"""The figure of the large-scale calibration."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fiveshades.simulation.large_scale import PERCENT, SOURCE, CalibrationCase, Curve
from fiveshades.study.report.figure_style import Style, legend_below, series_style, style_panel


def calibration_figure(cases: Sequence[CalibrationCase]) -> Figure:
    """Return a row of panels for each case, with our curves against the companies'."""
    figure = Figure(figsize=(8.2, 2.7 * len(cases)), layout="constrained")
    panels = figure.subplots(len(cases), 2, squeeze=False, sharex="col", sharey=True)
    for case, row in zip(cases, panels, strict=True):
        row[0].set_ylabel("Percentile of UEs")
        for axes, (title, curve) in zip(row, case.titled_curves.items(), strict=True):
            _draw(axes, curve)
            axes.set_title(f"{case.name}: {_verdict(curve)}", fontsize="medium")
            axes.set_xlabel(f"{title} (dB)")
            axes.label_outer()
    legend_below(figure, panels[0, 0])
    return figure


def _draw(axes: Axes, curve: Curve) -> None:
    style_panel(axes)
    axes.plot(curve.ours_db, PERCENT, "o", markersize=4, label="fiveshades", **series_style(0))
    axes.plot(curve.mean_db, PERCENT, "k--", linewidth=1, label=f"Mean in {SOURCE}")
    band: Style = {"color": "grey", "alpha": 0.25, "linewidth": 0, "label": "The companies' range"}
    axes.fill_betweenx(PERCENT, curve.min_db, curve.max_db, **band)
    axes.set_ylim(0, 100)


def _verdict(curve: Curve) -> str:
    word = "passes" if curve.passed else "fails"
    return f"{word}, at most {curve.largest_deviation_db:.2f} dB from the mean"
