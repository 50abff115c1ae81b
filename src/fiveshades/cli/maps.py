"""The command `map`, which writes one drop as a picture or as GeoJSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from fiveshades.basics import InputError
from fiveshades.cli import options as flags
from fiveshades.cli.drop_flags import DropFlags, with_drop_flags
from fiveshades.cli.output import err, say, size
from fiveshades.cli.results import print_warnings
from fiveshades.model.sharing import Policy

PICTURE_ENDINGS = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")
_GEOJSON_ENDINGS = (".geojson", ".json")


def _check_ending(output: Path) -> None:
    if output.suffix.lower() not in (*PICTURE_ENDINGS, *_GEOJSON_ENDINGS):
        raise InputError(
            f"Cannot write a map to {output}: end its name in {', '.join(PICTURE_ENDINGS)} for a "
            f"picture, or in {' or '.join(_GEOJSON_ENDINGS)} for GeoJSON."
        )


def _check_one_association(policies: Sequence[Policy]) -> None:
    """Refuse a map of a pooled network beside a split band, which serves UEs from other BSs."""
    if len({policy.options.method == "central" for policy in policies}) > 1:
        raise InputError(
            "A map has each UE at one BS, and the method central moves UEs to other BSs than in "
            "S0: leave out S0 and --gain, and give GeoJSON --no-baselines."
        )


def _changed_settings(drop: DropFlags) -> dict[str, Any]:
    """Return what the flags change in the scenario, as the user wrote it, for the caption."""
    settings = dict(change.split("=", 1) for change in drop.changes or [])
    own_flags = {"layers": drop.layers, "precoder": drop.precoder, "pricing": drop.pricing}
    return settings | {name: value for name, value in own_flags.items() if value is not None}


@with_drop_flags
def map_command(
    drop: DropFlags,
    output: Annotated[
        Path,
        Option("--output", "-o", help="A picture (.png, .pdf, .svg, .eps, .jpg) or .geojson."),
    ],
    gain: Annotated[
        bool,
        Option(
            "--gain",
            help="Colour UEs by their gain over their operator's best split band, not by rate.",
        ),
    ] = False,
    baselines: Annotated[
        bool | None,
        Option(
            help="Also compute S0 with and without own nulls, for the gains. By default for "
            "--gain and GeoJSON.",
            show_default=False,
        ),
    ] = None,
    force: flags.Force = False,
) -> None:
    """Draw the buildings, the sites and the UEs' rates or gains, or write them as GeoJSON."""
    _check_ending(output)
    scenario = drop.chosen_scenario
    target = flags.guarded(output, force, drop.scenario, scenario)
    ending = output.suffix.lower()
    is_geojson = ending in _GEOJSON_ENDINGS
    shows_gains = gain or is_geojson
    if baselines and not shows_gains:
        raise InputError("--baselines has no effect on a picture of rates: add --gain.")
    asked = list(dict.fromkeys(drop.policies()))
    added = drop.missing_baselines() if shows_gains and baselines is not False else []
    _check_one_association([*asked, *added])

    from fiveshades.simulation import Job
    from fiveshades.study import report

    if gain:
        report.check_has_gains(policy.shade for policy in (*asked, *added))
    report.check_can_be_mapped(scenario)
    place = report.georeference_of(scenario) if is_geojson else None

    outcomes = drop.evaluate([Job(policy, drop.states) for policy in (*asked, *added)])
    results = [outcome.result for outcome in outcomes]
    print_warnings(results)
    drop_map = report.DropMap.of(
        scenario, results[: len(asked)], results[len(asked) :], _changed_settings(drop)
    )
    for note in drop_map.notes:
        say(note, console=err)
    with target.open() as file:
        if place:
            for warning in place.warnings:
                say(f"Warning: {warning}", console=err)
            file.write(json.dumps(report.geojson_of(drop_map, place)).encode())
        else:
            report.figure_of(drop_map, gain=gain).savefig(file, format=ending[1:])
    say(f"Wrote {output} ({size(output.stat().st_size)}).")


map_command.__name__ = "map"  # Typer names a command after its function
