"""How a project names a layer or a table."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self, TypeAlias

import pandas as pd
from pydantic import (
    BeforeValidator,
    Field,
    InstanceOf,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from habitatcap.settings import InputPath, Settings

#: A coordinate system in any form that PROJ reads, such as ``EPSG:3005`` or 3005.
CrsText = Annotated[
    str, BeforeValidator(lambda crs: f"EPSG:{crs}" if isinstance(crs, int) else str(crs))
]

#: A layer or table as a caller gives it: a path, ``"file.gpkg:layer"``, a frame, or keys.
LayerSource: TypeAlias = str | Path | pd.DataFrame | dict[str, Any]

_FILE_AND_LAYER = re.compile(
    r"(.+\.(?:gpkg|gdb|zip|km[lz]|gpx|xls[xmb]?|ods)):([^:/\\]+)", re.IGNORECASE
)


class Layer(Settings):
    """A layer or table: ``"file.gpkg"``, ``"file.gpkg:layer"``, these keys, or a DataFrame.

    ``columns`` maps habitatcap's name for a value to the column that holds it. An empty
    name switches off a column that would otherwise be recognised. ``header_row``, ``missing`` and
    ``date_order`` say how a table is written, as for :class:`habitatcap.io.reading.Layout`.
    """

    path: InputPath | None = None
    layer: str | None = None
    crs: CrsText | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    header_row: Annotated[int, Field(ge=0)] | None = None
    missing: str | tuple[str | int, ...] = ()
    date_order: str | None = None
    frame: InstanceOf[pd.DataFrame] | None = Field(default=None, exclude=True, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, given: Any) -> Any:
        return long_form(given)

    @model_validator(mode="after")
    def _require_a_source(self) -> Self:
        if self.path is None and self.frame is None:
            raise ValueError("path is required.")
        return self

    @property
    def name(self) -> str:
        """The layer as messages name it."""
        file = self.path.name if self.path else "The data frame"
        return f"{file} (layer {self.layer})" if self.layer else file


@dataclass(frozen=True, eq=False)
class Framed:
    """A table that a project was given as a data frame. A saved run keeps it as CSV."""

    frame: pd.DataFrame


def _framed_or_path(given: Any, as_path: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(given, pd.DataFrame):
        return Framed(given)
    return given if isinstance(given, Framed) else as_path(given)


#: A table's file, or else a data frame, which becomes :class:`Framed`.
TablePath = Annotated[InputPath, WrapValidator(_framed_or_path)]


class Join(Layer):
    """A table of attributes, joined where its ``key`` column equals the lines' column ``on``."""

    key: str | None = None
    on: str | None = None


def long_form(given: Any) -> Any:
    """The keys of a :class:`Layer`, from any of its short forms."""
    if isinstance(given, pd.DataFrame):
        return {"frame": given}
    if isinstance(given, str | Path):
        named = _FILE_AND_LAYER.fullmatch(str(given))
        return {"path": named[1], "layer": named[2]} if named else {"path": given}
    return given
