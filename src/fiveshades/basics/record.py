"""The bases of the data that users read as JSON, and of the settings that they write."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Record(BaseModel):
    """Immutable data whose attribute docstrings become the API's documentation."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """Restore a pickle, with defaults for the fields that an earlier release did not have."""
        defaults = {
            name: field.get_default(call_default_factory=True)
            for name, field in type(self).model_fields.items()
            if name not in state["__dict__"] and not field.is_required()
        }
        super().__setstate__(state | {"__dict__": state["__dict__"] | defaults})


class Section(BaseModel):
    """A part of a scenario file. It refuses unknown keys, so that no misspelling goes unnoticed."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
