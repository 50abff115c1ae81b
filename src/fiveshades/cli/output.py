"""Tables and progress bars. Users' text is printed as it is, never read as markup.

Control codes in it are spelt out, so that a terminal does not obey them.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console, JustifyMethod
from rich.progress import Progress, ProgressColumn, TimeElapsedColumn
from rich.table import Table

from fiveshades.scenario import printable

_QUIET_START_S = 2  # work that ends sooner prints no progress

out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, stderr=True)


def say(text: str, *, console: Console = out) -> None:
    """Print a line without wrapping it, so that commands and paths in it can be copied."""
    console.print(printable(text, keep="\n\t"), soft_wrap=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yield a function of (done, total) that shows progress on standard error.

    The bar appears at the first call. Without a terminal, a line is printed for every tenth.
    """
    columns: tuple[str | ProgressColumn, ...] = (
        *Progress.get_default_columns(),
        "left, after",
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=err, transient=True, speed_estimate_period=600)
    tenths_printed = 0

    def show(done: float, total: float) -> None:
        nonlocal tenths_printed
        if not bar.tasks:
            bar.add_task(label, total=total)
            if err.is_terminal:
                bar.start()
        task = bar.tasks[0]
        bar.update(task.id, completed=done, total=total)
        if err.is_terminal:
            return
        tenths = int(10 * done / total)
        elapsed_s = task.elapsed or 0
        if tenths > tenths_printed and elapsed_s > _QUIET_START_S:
            tenths_printed = tenths
            left_s = elapsed_s * (total / done - 1)
            say(f"{label}: {done / total:.0%}, about {left_s:.0f} s left", console=err)

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


def _cell(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.1f}" if isinstance(value, float) else printable(str(value), keep="\n")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """Print a table. Its first `left` columns are aligned left, and the others right."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for index, name in enumerate(header):
        justify: JustifyMethod = "left" if index < left else "right"
        table.add_column(printable(name, keep="\n"), justify=justify, overflow="fold")
    for row in rows:
        table.add_row(*map(_cell, row))
    out.print(table)
    out.print()


def size(count: int) -> str:
    """Return a number of bytes in a readable unit."""
    if count < 1000:
        return f"{count} B"
    return f"{count / 1e3:.1f} kB" if count < 1e6 else f"{count / 1e6:.1f} MB"


def weight(value: float | None) -> str | None:
    """Return the null weight mu or xi as text, or None if there is none."""
    return None if value is None else f"{value:g}"
