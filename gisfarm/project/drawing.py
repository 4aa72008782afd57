"""The table `[drawing]`: the title block, language and background of the sheets."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from gisfarm.project.base import Settings, beside_project
from gisfarm.project.sources import File, Source


def _as_text(value: Any) -> Any:
    """Accept `revision = 2`. A decimal is not accepted, since 1.10 would be printed as 1.1."""
    return str(value) if type(value) is int else value


def is_address(source: Any) -> bool:
    return isinstance(source, str) and "://" in source


Cell = Annotated[str, BeforeValidator(_as_text), Field(max_length=80)]


class BasemapSettings(Settings):
    path: Path | str
    """A GeoTIFF, a folder of them, an MBTiles file, or a tile address with `{z}`, `{x}` and `{y}`."""
    credit: Annotated[str, Field(max_length=300)] = ""
    """Printed on each sheet that shows the base map. Default: the credit that the file holds."""
    crs: str | None = None
    """The CRS, for a picture that states none."""

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str | Path) else value

    @field_validator("path")
    @classmethod
    def _file_or_address(cls, value: Path | str, info: ValidationInfo) -> Path | str:
        return value if is_address(value) else beside_project(Path(value), info)


class DrawingSettings(Settings):
    client: Cell = ""
    """For the title block, as are the next six."""
    number: Cell = ""
    """The drawing number."""
    revision: Cell = ""
    """Such as `"B"`."""
    drawn_by: Cell = ""
    """A name or initials."""
    checked_by: Cell = ""
    """A name or initials."""
    logo: File | None = None
    """A PNG or JPEG picture. The result keeps a copy."""
    credits: tuple[str, ...] = ()
    """Whose data the sheets show: one text or a list, of up to 500 characters in all."""
    language: Path | str = "en"
    """Of the sheets and the layers' titles: `en`, `de`, `es`, or a `.po` catalogue of your own."""
    basemap: BasemapSettings | None = None
    """The map or photograph under the sheets: its `path` alone, or the table below."""
    place_names: Source | None = None
    """Named features to label on the sheets. Its roles are `name` and, to put large places first, `population`."""

    @field_validator("credits", mode="before")
    @classmethod
    def _one_or_more(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str) else value

    @field_validator("credits")
    @classmethod
    def _fit_the_title_block(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        if (length := sum(map(len, value))) > 500:
            raise ValueError(f"they have {length} characters, and the title block has room for 500. Shorten them")
        return value

    @field_validator("language")
    @classmethod
    def _code_or_file(cls, value: Path | str, info: ValidationInfo) -> Path | str:
        return beside_project(Path(value), info) if Path(value).suffix or isinstance(value, Path) else value
