"""What the grids, cells and tasks of every kind of study have in common."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeVar

from pydantic import Field, ValidationError, field_validator

from fiveshades.basics import InputError, Record
from fiveshades.model.radio import MAX_SEED
from fiveshades.model.sharing import SHADES, Shade
from fiveshades.oracle import Source

MAX_DROPS = 10_000
TaskProgress = Callable[[float, float], None]  # takes the work that is done, and all work
Data_co = TypeVar("Data_co", bound=Record, covariant=True)


def sorted_distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the values of a grid's axis in ascending order, each once."""
    return tuple(sorted(set(values)))


class BaseGrid(Record):
    """The drops and the shades, which every kind of study sweeps."""

    drops: int = Field(20, ge=1, le=MAX_DROPS)
    first_seed: int = Field(0, ge=0, le=MAX_SEED - MAX_DROPS)
    shades: tuple[Shade, ...] = SHADES

    _sort_shades = field_validator("shades")(sorted_distinct)

    @property
    def seeds(self) -> range:
        """Return the seed of each drop."""
        return range(self.first_seed, self.first_seed + self.drops)


Grid = TypeVar("Grid", bound=BaseGrid)


def checked_grid(
    grid_type: type[Grid], fields: Mapping[str, Any], name_of: Callable[[str], str] = str
) -> Grid:
    """Return a grid, or refuse a bad field under the name by which the user knows it."""
    try:
        return grid_type(**fields)
    except ValidationError as error:
        fault = error.errors()[0]
        name = name_of(str(fault["loc"][0]))
        raise InputError(f"{name} cannot be {fault['input']}. {fault['msg']}.") from error


class StudyCell(Protocol[Data_co]):
    """One result of a study, which has a file of its own in the study's folder."""

    @property
    def name(self) -> str:
        """Return the name of the cell's file, without its ending."""

    @property
    def data_type(self) -> type[Data_co]:
        """Return the type of the record that the cell's file holds."""


class StudyTask(Protocol):
    """Cells that one worker computes together, since they share a drop's channels."""

    @property
    def cells(self) -> Sequence[StudyCell[Record]]:
        """Return the task's cells."""

    @property
    def cost(self) -> float:
        """Return the task's rough computing time, in any unit that its study's tasks share."""

    def compute(self, source: Source, threads: int, progress: TaskProgress | None) -> list[Any]:
        """Return the data of the task's cells, in their order."""
