"""A checkpoint is flat: each array is named `part/name`. The names are a stored format."""

from collections.abc import Mapping

from fiveshades.model.timeline.ports import Arrays


def joined(parts: Mapping[str, Arrays]) -> Arrays:
    """Return the arrays of some parts under their names in a checkpoint."""
    return {
        f"{part}/{name}": array for part, arrays in parts.items() for name, array in arrays.items()
    }


def part_of(checkpoint: Arrays, part: str) -> Arrays:
    """Return the arrays of one part under their own names."""
    prefix = f"{part}/"
    return {
        name.removeprefix(prefix): array
        for name, array in checkpoint.items()
        if name.startswith(prefix)
    }
