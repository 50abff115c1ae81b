"""The bases of the data that users read as JSON, and of the settings that they write."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Immutable data whose attribute docstrings become the API's documentation."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Section(BaseModel):
    """A part of the file. Unknown keys are refused, so a misspelling cannot go unnoticed."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
