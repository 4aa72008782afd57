"""What every table of the project file shares."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo


class Settings(BaseModel):
    """A table of the project file. A field's docstring is its entry in the reference page of the docs."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def tables_in(annotation: Any) -> Iterator[type[Settings]]:
    """Yield the tables that a field may hold."""
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation
    for argument in get_args(annotation):
        yield from tables_in(argument)


def beside_project(path: Path, info: ValidationInfo) -> Path:
    if any(letter < " " for letter in str(path)):
        raise ValueError(
            f"{str(path)!r} has a control character: between double quotes, a backslash starts one. "
            "Write paths with / or in 'single quotes'"
        )
    folder = (info.context or {}).get("folder", Path())
    found = folder / os.path.expanduser(path)  # noqa: PTH111  Path's own raises for a name such as ~old
    # A project that was written on Windows opens anywhere.
    return found if os.path.lexists(found) else folder / os.path.expanduser(str(path).replace("\\", "/"))  # noqa: PTH111


def _not_a_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


InputPath = Annotated[Path, AfterValidator(beside_project)]
Number = Annotated[float, BeforeValidator(_not_a_switch)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Percent = Annotated[Number, Field(ge=0, lt=100)]
Share = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, BeforeValidator(_not_a_switch), Field(ge=1)]
