"""The `channels` section of a scenario."""

from pydantic import Field, field_validator

from fiveshades.basics import Section
from fiveshades.importers.channels.axes import parse_axes


class ChannelFile(Section):
    """How a channel file is read, if `scene.source` is one."""

    axes: str | None = None
    """Such as bs,ue,antenna,prb, or sionna or deepmimo. By default told from the shape."""
    ue_antenna: int | None = Field(None, ge=0)
    """Which to take, if UEs have several. From 0."""
    time_step: int | None = Field(None, ge=0)
    """Which to take, if there are several. From 0."""
    gain_db: float | None = Field(None, ge=-300, le=300)
    """Added to every link, for a file that is not in plain amplitude gains."""

    @field_validator("axes", mode="before")
    @classmethod
    def _names_axes(cls, axes: object) -> object:
        axes = ",".join(map(str, axes)) if isinstance(axes, list | tuple) else axes
        if isinstance(axes, str):
            parse_axes(axes)
        return axes
