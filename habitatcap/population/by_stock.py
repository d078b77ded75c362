"""Results for one stock or many, where a stock that fails leaves the others standing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar, Unpack

import pandas as pd

from habitatcap.errors import FitError, InputError
from habitatcap.io.records.series import named_stock
from habitatcap.population.assessment import FORMAT_VERSION, Assessment
from habitatcap.population.counts_read import CountsRead, describe_counts
from habitatcap.population.goal_warnings import leading_warning
from habitatcap.population.projection.outlook import Outlook
from habitatcap.population.projection.project import OutlookOptions
from habitatcap.population.reference_points.points import (
    ReferencePoints,
    by_survival,
    describe_conventions,
    draw,
    points_row,
    side_by_side,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status.status import Status
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.population.stock_tables import Columns
from habitatcap.results import Finding, Grid, Result, View, as_flag, report, respelled, warn
from habitatcap.settings import with_keywords_listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Called with each stock's name as its turn comes, and the number of stocks.
Progress = Callable[[str, int], object]
One = TypeVar("One", bound=Result)


@dataclass(frozen=True)
class ByStock(Result, Generic[One]):
    """A result for each stock. Index by name, as in ``result["Nicola"]``, or take ``only``.

    Attributes
    ----------
    outcomes
        Each stock's result, or the reason that it has none. A stock with no name is under ``""``.
    columns
        For each table, the column behind each quantity.
    is_listed
        Whether the JSON and the view list the stocks by name, even if there is only one.
    """

    outcomes: Mapping[str, One | str]
    columns: Columns = field(default_factory=dict)
    is_listed: bool = False
    findings: tuple[Finding, ...] = ()

    @property
    def stocks(self) -> dict[str, One]:
        """The stocks that have a result."""
        return {name: one for name, one in self.outcomes.items() if not isinstance(one, str)}

    @property
    def errors(self) -> dict[str, str]:
        """Why each of the others has none."""
        return {name: one for name, one in self.outcomes.items() if isinstance(one, str)}

    @property
    def only(self) -> One:
        """The result of the one stock."""
        if (count := len(self.outcomes)) > 1:
            raise InputError(
                f"This is for one stock, and there are {count:,}. Choose with `stock`."
            )
        return next(iter(self.stocks.values()))

    def __getitem__(self, name: str) -> One:
        if name not in self.outcomes:
            name = named_stock(list(self.outcomes), str(name), "The result")
        if isinstance(outcome := self.outcomes[name], str):
            raise FitError(f"{name}: {outcome}")
        return outcome

    def __iter__(self) -> Iterator[str]:
        return iter(self.stocks)

    def _listed(self, to_json: Callable[[One], dict[str, Any]]) -> dict[str, Any]:
        return {
            name: {"error": respelled(one, as_flag)}
            if isinstance(one, str)
            else to_json(one) | {"findings": one.findings}
            for name, one in self.outcomes.items()
        }

    def _draw(self, parts: Callable[[One], Mapping[str, Any]]) -> "Figure":
        if (count := len(self.outcomes)) > 1:
            raise InputError(
                f"A plot draws one stock, and there are {count:,}. Choose with `stock`."
            )
        return draw(parts(self.only), next(iter(self.outcomes)))


@dataclass(frozen=True)
class Goals(ByStock[Assessment]):
    """The reference points of one stock or many, each as an :class:`Assessment`.

    Index by name, or take ``only``; ``errors`` says why a stock has none. The assessments of
    several stocks are kept without their draws.

    Attributes
    ----------
    title
        What the points rest on.
    survivals
        For a curve that was given, the points at each juvenile-to-adult survival.
    """

    title: str = ""
    survivals: Sequence[tuple[float, ReferencePoints]] | None = None

    @property
    def reference_points(self) -> ReferencePoints:
        """The points of the one stock."""
        return self.only.reference_points

    @with_keywords_listed
    def simulate(self, **terms: Unpack[OutlookOptions]) -> Outlook:
        """Project the one stock, as :meth:`Fit.simulate` does.

        Parameters
        ----------
        **terms
            Keys of :class:`OutlookSettings`.
        """
        return replace(self.only, findings=self.findings).simulate(**terms)

    def to_json(self) -> dict[str, Any]:
        """The points and the parts behind them, or under ``stocks`` those of each stock."""
        if self.is_listed:
            stocks = self._listed(lambda one: _flattened(one.to_json(plots=False)))
            return {"format_version": FORMAT_VERSION, "stocks": stocks, "columns": self.columns}
        content = _flattened(self.only.to_json())
        if self.survivals is None:
            return content | {"columns": self.columns}
        rows = [{"survival": one, **points.to_json()} for one, points in self.survivals]
        return content | {"survivals": rows}

    def to_frame(self) -> pd.DataFrame:
        """One row for each stock or survival, which :func:`stock_status` takes as benchmarks."""
        if self.survivals:
            rows = ({"survival": one, **points_row(points)} for one, points in self.survivals)
            return pd.DataFrame(rows).assign(error=None, **self.only.basis_cells())
        errors = {name: respelled(error, as_flag) for name, error in self.errors.items()}
        frame = pd.DataFrame(
            {"stock": name, **points_row(points), "error": errors.get(name)}
            for name, points in self._points()
        )
        about = [
            one.basis_cells() if isinstance(one, Assessment) else {}
            for one in self.outcomes.values()
        ]
        frame = frame.join(pd.DataFrame(about))
        if latest := self._latest():
            rows = (points_row(latest.get(name)) for name in self.outcomes)
            frame = frame.join(pd.DataFrame(rows).add_prefix("latest_"))
        return frame if self.is_listed or any(self.outcomes) else frame.drop(columns="stock")

    def view(self) -> View:
        """One stock in full, or the main points of each."""
        columns = describe_columns(self.columns)
        if not self.is_listed:
            survivals = by_survival(self.survivals or ())
            return View(self.title, columns, *survivals, *self.only.view().parts)
        first = next(iter(self.stocks.values()))
        intervals = "Any interval carries over from the table's limits, or from the model."
        return View(
            self.title,
            columns,
            f"{len(self.stocks):,} of {len(self.outcomes):,} stocks have a result.",
            *by_survival(first.fit.summary().survivals[:1] if first.fit else ()),
            side_by_side("Stock", self._points()),
            side_by_side("Latest generation", self._latest().items()),
            "Intervals are 95% posterior intervals." if first.fit else intervals,
            describe_conventions(first.reference_points.settings),
        )

    def plot(self) -> "Figure":
        """The curve, residuals, yield profile and comparison of one stock, where they apply."""
        return self._draw(Assessment.to_json)

    def _latest(self) -> dict[str, ReferencePoints]:
        """The points of the latest generation, for each stock with a time-varying fit."""
        fits = {name: one.fit for name, one in self.stocks.items() if one.fit}
        return {name: fit.latest_generation for name, fit in fits.items() if fit.latest_generation}

    def _points(self) -> Iterator[tuple[str, ReferencePoints | None]]:
        for name, one in self.outcomes.items():
            yield name, None if isinstance(one, str) else one.reference_points


@dataclass(frozen=True)
class Statuses(ByStock[Status]):
    """The :class:`Status` of one stock or many.

    Index by name, or take ``only``; ``errors`` says why a stock has none.

    Attributes
    ----------
    counts_read
        For each stock, the file, column and kind of its counts.
    """

    counts_read: Mapping[str, CountsRead] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """The benchmarks and every year, or under ``stocks`` those of each stock."""
        content = (
            {"stocks": self._listed(Status.to_json)} if self.is_listed else self.only.to_json()
        )
        for name, read in self.counts_read.items():
            own = content["stocks"][name] if self.is_listed else content
            own["counts"] = read.to_json()
        return content | {"columns": self.columns}

    def to_frame(self) -> pd.DataFrame:
        """One row for each stock and year."""
        frames = (one.to_frame().assign(stock=name) for name, one in self.stocks.items())
        frame = pd.concat(frames, ignore_index=True)
        frame.insert(0, "stock", frame.pop("stock"))
        frame["warning"] = leading_warning(self.findings)
        return frame if any(self.outcomes) else frame.drop(columns="stock")

    def view(self) -> View:
        """One stock's latest years, or each stock's latest year."""
        read = describe_columns(self.columns), describe_counts(list(self.counts_read.values()))
        if not self.is_listed:
            return View("Status", *read, *self.only.view().parts)
        latest = {name: one.shown(one.latest) for name, one in self.stocks.items()}
        headings = list(dict.fromkeys(heading for cells in latest.values() for heading in cells))
        rows = [
            [name, "no status"]
            if isinstance(one, str)
            else [
                name,
                one.latest,
                one.overall and one.overall.zone,
                *map(latest[name].get, headings),
            ]
            for name, one in self.outcomes.items()
        ]
        return View("Status", *read, Grid(("Stock", "Latest year", "Overall", *headings), rows))

    def plot(self) -> "Figure":
        """One stock's escapement and its generation mean, over the zones."""
        return self._draw(lambda status: {"status": status.to_json()})


def each_stock(
    names: Sequence[str], work: Callable[[str], One], *, is_listed: bool, progress: Progress | None
) -> dict[str, One | str]:
    """Each stock's result or error, with its findings reported. It fails if every stock does."""
    if not is_listed:
        result = work(names[0])
        report(*result.findings)
        return {names[0]: result}
    outcomes: dict[str, One | str] = {}
    for name in names:
        if progress:
            progress(name, len(names))
        try:
            result = work(name)
        except (InputError, FitError) as error:
            outcomes[name] = str(error)
            warn("stock-failed", f"{name}: {error}")
        else:
            is_bulky = len(names) > 1 and isinstance(result, Assessment)
            outcomes[name] = result.compact() if is_bulky else result  # type: ignore[attr-defined]
            report(*(finding.about(name) for finding in result.findings))
    if all(isinstance(outcome, str) for outcome in outcomes.values()):
        raise FitError(f"No stock has a result. The first is {names[0]}: {outcomes[names[0]]}")
    return outcomes


def describe_columns(columns: Columns) -> str:
    """Which columns of each table were used."""
    return "\n".join(
        f"Columns of {table}: " + "; ".join(f"{name} = {column}" for name, column in used.items())
        for table, used in columns.items()
    )


def _flattened(assessment: Mapping[str, Any]) -> dict[str, Any]:
    """An assessment with its reference points at the top level, and without the empty parts."""
    rest = {key: part for key, part in assessment.items() if part and key != "reference_points"}
    return {**assessment["reference_points"], **rest}


def titled(about: str, settings: PopulationSettings) -> str:
    """The title of some goals: what they are ``about``, and their curve."""
    return f"{about}. Curve: {CURVES[settings.model].equation}."
