"""The limits on the size of a user's file. The manual states the same."""

from fiveshades.basics import InputError

MAX_BYTES = 1_000_000_000  # unpacked
MAX_ROWS = 5_000_000  # or features
MAX_VALUES = 30_000_000  # in a JSON file or a sheet
MAX_COLUMNS = 5000
MAX_LINE = 10_000_000  # characters
MAX_DEPTH = 64  # of JSON and XML
MAX_PACKINGS = 3  # archives within archives
MAX_MEMBERS = 10_000  # files in archives


class OversizeError(InputError):
    """A file past a limit. Unlike a file of another kind, it is never passed over."""

    def __init__(self, name: object, limit: str) -> None:
        self.cause = f"{name} has over {limit}, which is the limit."
        super().__init__(
            f"{self.cause} Check that it is the right file, or cut your area out of it, as with "
            "`ogr2ogr -spat` or `osmium extract`."
        )


def check_bytes(name: object, count: int) -> None:
    """Refuse a file whose unpacked content has too many bytes."""
    if count > MAX_BYTES:
        raise OversizeError(name, f"{MAX_BYTES / 1e9:g} GB when unpacked")


def check_rows(name: object, count: int) -> None:
    """Refuse a table with too many rows, or a layer with too many features."""
    if count > MAX_ROWS:
        raise OversizeError(name, f"{MAX_ROWS:,} rows or features")


def check_values(name: object, count: int) -> None:
    """Refuse a JSON file with too many values, or a sheet with too many cells."""
    if count > MAX_VALUES:
        raise OversizeError(name, f"{MAX_VALUES:,} values")


def check_depth(name: object, depth: int) -> None:
    """Refuse brackets or elements that nest too deep."""
    if depth > MAX_DEPTH:
        raise InputError(
            f"{name} nests over {MAX_DEPTH} deep, which is the limit: export it again."
        )
