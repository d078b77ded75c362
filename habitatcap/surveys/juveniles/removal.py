"""The number of fish in a closed site, from the decline in catch over equal passes."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from habitatcap.errors import FitError, InputError, listing, suggest
from habitatcap.io.records.juvenile_tables import (
    LENGTH_ROLES,
    MOST_FISH,
    MOST_PASSES,
    SurveyReading,
    joined,
    lengths_m,
    present,
    read_survey,
    removal_labels,
)
from habitatcap.io.records.removals import (
    parse_catches,
    removal_catches,
    removal_samples,
    with_passes,
)
from habitatcap.io.tables import Table, TableSource
from habitatcap.results import Estimate, Finding, Result, View, report, warn, with_findings
from habitatcap.surveys.juveniles.estimate_tables import LABELS, EstimateTable, shown

#: A site is searched for up to this many fish for each one caught; past it there is no limit.
_MOST_PER_CAUGHT = 1000
_LIKELIHOOD_DROP = stats.chi2.ppf(0.95, 1) / 2
_NOTE = "Profile likelihood, for a closed site and the same capture probability on every pass."


@dataclass(frozen=True)
class Removal(Result):
    """The fish at one site.

    Attributes
    ----------
    abundance
        Their number, with its profile-likelihood interval.
    capture_probability
        The chance of catching a fish on one pass.
    standard_error
        Zippin's, in fish; NaN where it does not exist.
    """

    abundance: Estimate
    capture_probability: float
    standard_error: float
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The attributes by name."""
        return dict(vars(self))

    def to_frame(self) -> pd.DataFrame:
        """One row."""
        return pd.DataFrame([_row(self)])

    def view(self) -> View:
        """The estimate, and what its interval covers."""
        grid, _ = shown(self.to_frame(), ["abundance", "capture_probability"], "abundance")
        return View("", grid, self.abundance.note)


@dataclass(frozen=True)
class RemovalSites(EstimateTable):
    """The fish at each site.

    Attributes
    ----------
    sites
        A row for each site. One with no estimate has the reason in its ``error`` column.
    method
        The estimator.
    """

    sites: pd.DataFrame
    findings: tuple[Finding, ...] = ()
    method: str = "carle-strub"

    _key = "sites"
    _estimate = "abundance"
    _shown = (*LABELS, "catches", "abundance", "capture_probability", "density_per_m")

    def to_json(self) -> dict[str, Any]:
        """The method, and the sites."""
        return {"method": self.method, **super().to_json()}


@dataclass(frozen=True)
class Catches:
    """What the removal likelihood needs to know of a series of catches."""

    passes: int
    total: int
    #: How many times the fish that were caught had escaped an earlier pass.
    escapes: int

    @classmethod
    def of(cls, catches: Sequence[int]) -> "Catches":
        """The summary of ``catches``, given in pass order."""
        escapes = sum(earlier * int(catch) for earlier, catch in enumerate(catches))
        return cls(len(catches), int(sum(catches)), escapes)

    @property
    def trend(self) -> float:
        """The z-score of a rise in catch: negative when the catches decline."""
        level = self.total * (self.passes - 1) / 2
        return (self.escapes - level) / math.sqrt(self.total * (self.passes**2 - 1) / 12)

    def misses(self, abundance: float) -> float:
        """How many times a fish escaped a pass, if there were ``abundance`` of them."""
        return self.escapes + self.passes * (abundance - self.total)

    def capture_probability(self, abundance: float) -> float:
        """The likeliest capture probability, given the abundance."""
        return self.total / (self.total + self.misses(abundance))

    def log_likelihood(self, abundance: int) -> float:
        """The profile log-likelihood of an abundance, less a constant."""
        chance = self.capture_probability(abundance)
        orderings = -special.betaln(abundance - self.total + 1, self.total)
        missed = special.xlog1py(self.misses(abundance), -chance)
        return float(orderings + self.total * math.log(chance) + missed)

    def first(self, test: Callable[[int], bool], *, start: int = 0) -> int | None:
        """The least abundance that passes ``test``, which must hold for all greater ones."""
        candidates = range(max(start, self.total), self.total * _MOST_PER_CAUGHT)
        position = bisect_left(candidates, True, key=test)
        return candidates[position] if position < len(candidates) else None


def _carle_strub(catches: Catches) -> float | None:
    """The peak of the likelihood weighted by a uniform prior (Carle and Strub 1978, eq. 7)."""

    def is_past_peak(abundance: int) -> bool:
        misses = catches.misses(abundance) + 1 + np.arange(catches.passes)
        ratio = np.prod(misses / (misses + catches.total + 1))
        return bool((abundance + 1) / (abundance + 1 - catches.total) * ratio <= 1)

    return catches.first(is_past_peak)


def _likeliest(catches: Catches) -> int | None:
    return catches.first(lambda n: catches.log_likelihood(n + 1) <= catches.log_likelihood(n))


def _maximum_likelihood(catches: Catches) -> float | None:
    """The likeliest whole number of fish (Otis et al. 1978), as Decker et al. (2015) use it."""
    return _likeliest(catches) if catches.trend < 0 else None


def _seber(catches: Catches) -> float | None:
    """The estimate given the total catch: Seber's two- and three-pass formulas, for any number."""
    if catches.trend >= 0:
        return None
    earlier = np.arange(catches.passes)
    mean_escapes = catches.escapes / catches.total
    miss = optimize.brentq(lambda q: np.average(earlier, weights=q**earlier) - mean_escapes, 0, 1)
    return float(catches.total / (1 - miss**catches.passes))


_ESTIMATORS = {
    "carle-strub": _carle_strub,
    "maximum-likelihood": _maximum_likelihood,
    "seber": _seber,
}


@with_findings
def estimate_removal(catches: Sequence[int], *, method: str = "carle-strub") -> Removal:
    """The abundance at one closed site.

    Parameters
    ----------
    catches
        The fish caught on each pass, in order.
    method
        ``carle-strub``, ``maximum-likelihood`` or ``seber``.

    Returns
    -------
    Removal
        Catches that do not decline raise a :class:`FitError`, except that Carle-Strub answers
        with a warning where chance alone could have hidden the decline.

    Examples
    --------
    >>> print(estimate_removal([38, 26, 12]).abundance)
    91 (80 to 135)
    """
    _check_method(method)
    summary = _checked(catches)
    if not summary.total:
        note = "No fish were caught, so the capture probability and an upper limit are unknown."
        warn("no-catch", note)
        return Removal(Estimate(0, 0, None, note), math.nan, math.nan)
    abundance = _ESTIMATORS[method](summary)
    if abundance is None or summary.trend > stats.norm.ppf(0.95):
        raise FitError(
            f"No depletion: catches of {listing(catches)} do not decline, so they show only that "
            f"there were at least {summary.total:,} fish. Add passes or use mark-recapture."
        )
    return _describe(catches, abundance)


def _check_method(method: str) -> None:
    if method not in _ESTIMATORS:
        raise InputError(f"There is no removal method '{method}'. {suggest(method, _ESTIMATORS)}")


def _checked(catches: Sequence[int]) -> Catches:
    if not all(0 <= catch <= MOST_FISH and catch % 1 == 0 for catch in catches):
        raise InputError(f"Catches must be whole numbers of 0 or more, not {listing(catches)}.")
    if not 2 <= len(catches) <= MOST_PASSES:
        raise FitError(f"A removal estimate needs 2 to {MOST_PASSES} passes, not {len(catches)}.")
    return Catches.of(catches)


def _describe(catches: Sequence[int], abundance: float) -> Removal:
    summary = Catches.of(catches)
    lower, upper = _profile_limits(summary)
    error = _standard_error(summary, abundance) if summary.trend < 0 else math.nan
    estimate = Estimate(
        abundance,
        min(lower, abundance),
        upper and max(upper, abundance),
        _NOTE if upper else f"{_NOTE} The decline is too weak to set an upper limit.",
        error / abundance if upper and error >= 0 else None,
    )
    _caution(catches, bounded=upper is not None)
    return Removal(estimate, summary.capture_probability(abundance), error)


def _profile_limits(catches: Catches) -> tuple[int, int | None]:
    peak = _likeliest(catches) or catches.total * _MOST_PER_CAUGHT - 1
    floor = catches.log_likelihood(peak) - _LIKELIHOOD_DROP
    lower = catches.first(lambda n: n >= peak or catches.log_likelihood(n) >= floor)
    beyond = catches.first(lambda n: catches.log_likelihood(n) < floor, start=peak)
    return lower or catches.total, beyond and beyond - 1


def _standard_error(catches: Catches, abundance: float) -> float:
    """Zippin's (1956) large-sample standard error; NaN where it does not exist."""
    chance, passes = catches.capture_probability(abundance), catches.passes
    missed = (1 - chance) ** passes
    information = (1 - missed) ** 2 - (chance * passes) ** 2 * (1 - chance) ** (passes - 1)
    variance = abundance * (1 - missed) * missed / information if information > 0 else math.nan
    return math.sqrt(variance)


def _caution(catches: Sequence[int], *, bounded: bool) -> None:
    summary, these = Catches.of(catches), f"catches of {listing(catches)}"
    if summary.trend >= 0:
        message = f"No depletion in {these}: the estimate rests on its prior, with no upper limit."
        warn("no-depletion", message)
        return
    if not bounded:
        warn("weak-depletion", f"The decline in {these} is too weak to set an upper limit.")
    if summary.passes > 2 and summary.escapes and _fit_probability(catches) < 0.01:
        message = f"The {these} do not fit one capture probability, so the estimate may be biased."
        warn("uneven-capture", message)


def _fit_probability(catches: Sequence[int]) -> float:
    summary = Catches.of(catches)
    miss = 1 - summary.capture_probability(_seber(summary) or math.inf)
    shares = miss ** np.arange(summary.passes)
    expected = summary.total * shares / shares.sum()
    return float(stats.power_divergence(catches, expected, 1, lambda_="log-likelihood").pvalue)


@with_findings
def estimate_removals(
    table: "TableSource | None" = None,
    *,
    catches: str | None = None,
    passes: str | Sequence[str] | None = None,
    method: str = "carle-strub",
    **reading: Unpack[SurveyReading],
) -> RemovalSites:
    """:func:`estimate_removal` for every site of a table. One site's failure stops no other.

    Parameters
    ----------
    table
        Passes as columns (``pass1``, ``pass2``), as rows (``pass``, ``count``), or listed in one
        cell (``catches``). A ``length_m`` gives densities too.
    catches
        One site's catches as text, such as ``"38,26,12"``, instead of a table.
    passes
        The table's columns of catches in order, such as ``"first,second,third"``.
    method
        ``carle-strub``, ``maximum-likelihood`` or ``seber``.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    RemovalSites
    """
    _check_method(method)
    if table is not None and catches is None:
        (table,) = read_survey(table, **reading)
        table = with_passes(table, passes) if passes else table
    elif table is None and catches is not None:
        table = _typed(catches)
    else:
        raise InputError("Give one of a table or `catches`.")
    return RemovalSites(_sites(table, method), method=method)


def _typed(catches: str) -> Table:
    if not isinstance(catches, str) or parse_catches(catches) is None:
        raise InputError(
            f"`catches` takes whole counts of 0 or more, like '38,26,12', not {catches!r}."
        )
    site = pd.DataFrame({"catches": [catches]}, index=[1])
    return read_survey(Table(site, "`catches`", row_word="site"))[0]


def _sites(table: Table, method: str) -> pd.DataFrame:
    catches = removal_catches(table)
    labels = removal_labels(table).loc[catches.index]
    places = f"{table.name}, {table.row_word} " + catches.index.to_series().astype(str)
    if len(labels.columns):
        places += " (" + joined(labels, list(labels)) + ")"
    rows = [_site_row(catches[at], method, places[at]) for at in catches.index]
    samples = removal_samples(table, [*rows[0], "length_m", "density_per_m"])
    sites = samples.join(pd.DataFrame(rows, index=catches.index), how="right")
    if sites["abundance"].isna().all():
        raise FitError(f"{places.iloc[0]}: {sites['error'].iloc[0]}")
    if roles := present(table, LENGTH_ROLES):
        sites["length_m"] = lengths_m(table.rows(table.values(roles[0]).notna()))
        sites["density_per_m"] = sites["abundance"] / sites["length_m"]
    return sites


def _site_row(catches: Sequence[int], method: str, place: str) -> dict[str, Any]:
    try:
        removal, problem = estimate_removal(catches, method=method), None
    except FitError as error:
        removal, problem = Removal(Estimate(math.nan), math.nan, math.nan), str(error)
        warn("no-estimate", f"{place}: {problem}")
    report(*(finding.about(place) for finding in removal.findings))
    return {"catches": " ".join(map(str, catches)), **_row(removal), "error": problem}


def _row(removal: Removal) -> dict[str, Any]:
    found = removal.abundance
    values = np.array([found.estimate, found.lower, found.upper, found.cv], dtype=float)
    return {
        **dict(zip(("abundance", "lower", "upper", "cv"), values, strict=True)),
        "standard_error": removal.standard_error,
        "capture_probability": removal.capture_probability,
        "note": found.note,
    }
