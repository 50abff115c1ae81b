"""What the readers say to the user: notes, and the errors that they share."""

from collections.abc import Callable, Iterable

from fiveshades.basics import InputError

Note = Callable[[str], None]  # receives a sentence on what was read, dropped or assumed
_MAX_LISTED = 80


class UnsuitableSourceError(InputError):
    """A file or layer that does not hold what is looked for. Among several, it is passed over."""


class RowError(ValueError):
    """A row that cannot be read without a guess. The message says why, and how to mend it."""


def report_drop(count: int, total: int, what: str, mend: str, keep_going: bool, note: Note) -> None:
    """Note that `count` of `total` items are dropped. Dropping most needs `keep_going`."""
    if count > total / 2 and not keep_going:
        raise InputError(
            f"{count:,} of {total:,} would be dropped: {what}. {mend}, or go on without them with "
            "--keep-going."
        )
    if count:
        note(f"Dropped {count:,} {what}.")


def listing(names: Iterable[str], limit: int = _MAX_LISTED) -> str:
    """Return the names with commas between them, and a count in place of those past `limit`."""
    all_names = list(names)
    rest = f" and {len(all_names) - limit:,} more" if len(all_names) > limit else ""
    return ", ".join(name[:100] for name in all_names[:limit]) + rest
