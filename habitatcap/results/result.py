"""What every public function returns."""

import functools
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

from habitatcap.results.findings import Finding, collecting
from habitatcap.results.views import Grid, View

if TYPE_CHECKING:
    import pandas as pd

_ROWS_SHOWN = 60


class Result(ABC):
    """An answer with its findings, as JSON, as a data frame, and as people read it.

    Attributes
    ----------
    findings
        Every guess, repair and caution behind the answer.
    """

    findings: tuple[Finding, ...]

    @abstractmethod
    def to_json(self) -> dict[str, Any]:
        """The object that ``--json`` prints. :func:`plain` turns its estimates into JSON types."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The result as a table."""

    @abstractmethod
    def view(self) -> View:
        """The result as the terminal and Jupyter show it."""

    def to_json_text(self) -> str:
        """The result and its findings as strict JSON."""
        content = self.to_json()
        return to_json_text(content | {"findings": content.get("findings", self.findings)})

    def _repr_html_(self) -> str:
        return self.view().to_html(self.findings)


class PairResult(Result):
    """A result that also unpacks and indexes as ``value, findings``."""

    @abstractmethod
    def _as_tuple(self) -> tuple[Any, list[Finding]]: ...

    def __iter__(self) -> Iterator[Any]:
        return iter(self._as_tuple())

    def __getitem__(self, index: int) -> Any:
        return self._as_tuple()[index]

    def __len__(self) -> int:
        return 2


@dataclass(frozen=True, eq=False)
class TableResult(PairResult):
    """A result that is one table. It also unpacks as ``frame, findings``.

    Attributes
    ----------
    frame
        The table.
    findings
        Every guess, repair and caution behind it.
    title, key
        Its heading, and its name in JSON.
    """

    frame: "pd.DataFrame"
    findings: tuple[Finding, ...] = ()
    title: str = ""
    key: str = "rows"

    def to_json(self) -> dict[str, Any]:
        """The rows."""
        return {self.key: self.frame.to_dict("records")}

    def to_frame(self) -> "pd.DataFrame":
        """The table."""
        return self.frame

    def view(self) -> View:
        """The first rows."""
        rows = list(self.frame.head(_ROWS_SHOWN).itertuples(index=False))
        more = len(self.frame) - len(rows)
        grid = Grid(list(self.frame.columns), rows)
        return View(self.title, grid, f"And {more:,} more rows." if more else None)

    def _as_tuple(self) -> tuple["pd.DataFrame", list[Finding]]:
        return self.frame, list(self.findings)


Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer", bound=Result)


def with_findings(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Put the findings that are reported while ``function`` runs into the result that it returns.

    The result is a dataclass. A caller that wants them too says ``report(*result.findings)``.
    """

    @functools.wraps(function)
    def gathering(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Answer:
        with collecting() as found:
            result = function(*args, **kwargs)
        findings = tuple(dict.fromkeys([*found, *result.findings]))
        return replace(result, findings=findings)  # type: ignore[type-var]

    return gathering


def plain(value: Any) -> Any:
    """``value`` as JSON types. Objects give their ``to_json()``, and NaN becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "to_json"):
        return plain(value.to_json())
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    return None if str(value) in ("<NA>", "NaT") else str(value)


def to_json_text(value: Any) -> str:
    """Strict JSON, with no NaN."""
    return json.dumps(plain(value), indent=2, allow_nan=False)
