"""Writing files whole or not at all, never over an input, and CSV that is safe in a spreadsheet."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from habitatcap.errors import InputError, OutputError
from habitatcap.io.folders import written_files

if TYPE_CHECKING:
    import pandas as pd


_FORMULA = r"^\s*[=+@-]"


def require_separate(output: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that would replace one of ``inputs``, or a file of a saved run."""
    target = output.expanduser().resolve()
    if target in {path.expanduser().resolve() for path in inputs}:
        raise InputError(f"{output} is an input of this command. Write the result elsewhere.")
    if target.name.casefold() in map(str.casefold, written_files(target.parent)):
        raise InputError(f"{output} is one of the run's own files. Choose another name.")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` once the block succeeds."""
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"{path} could not be written: {error.strerror or error}.") from error


def write_csv(frame: "pd.DataFrame", path: Path) -> None:
    """Write a table that Excel opens with its accents intact and runs no formula from."""
    import pyarrow as pa
    from pyarrow import csv

    columns = [pa.array(_as_cells(values), from_pandas=True) for _, values in frame.items()]
    table = pa.table(columns, names=list(_as_cells(frame.columns.astype(str).to_series())))
    with whole_file(path) as scratch, scratch.open("wb") as file:
        file.write(codecs.BOM_UTF8)
        csv.write_csv(table, file)


def _as_cells(values: "pd.Series") -> "pd.Series":
    """Numbers as they are, and anything else as text that cannot begin a formula."""
    values = values.infer_objects()
    if values.dtype.kind in "biuf":
        return values
    text = values.astype("string")
    return text.mask(text.str.contains(_FORMULA, na=False), "'" + text)


def read_own_csv(path: Path, *, text: str | None = None) -> "pd.DataFrame":
    """The exact inverse of :func:`write_csv`, for a table of numbers with one ``text`` column."""
    import pandas as pd

    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    if text:
        frame[text] = frame[text].str.replace(r"^'(\s*[=+@-])", r"\1", regex=True)
    numbers = frame.columns.drop(text or [])
    return frame.assign(**{name: frame[name].replace("", None).astype(float) for name in numbers})
