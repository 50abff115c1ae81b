"""The base of all data that users see as JSON."""

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Immutable data whose attribute docstrings become the API's documentation."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)
