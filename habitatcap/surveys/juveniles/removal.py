"""The number of fish in a closed site, from the decline in catch over equal passes."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from habitatcap.errors import FitError, InputError, listing, suggest
from habitatcap.io.records.field_sheet import LENGTH_ROLES, MOST_FISH, FieldSheet, Frame, joined
from habitatcap.io.records.juvenile_tables import (
    MOST_PASSES,
    removal_catches,
    removal_samples,
    sample_labels,
)
from habitatcap.results import Estimate, Finding

#: A site is searched for up to this many fish for each one caught; past it there is no limit.
_MOST_PER_CAUGHT = 1000
_LIKELIHOOD_DROP = stats.chi2.ppf(0.95, 1) / 2
_NOTE = "Profile likelihood, for a closed site and the same capture probability on every pass."


@dataclass(frozen=True)
class Removal:
    """A site's abundance, and the probability of catching a fish on one pass."""

    abundance: Estimate
    capture_probability: float
    standard_error: float
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class RemovalSites:
    """A row for each site. One with no estimate has the reason in its ``error`` column."""

    sites: pd.DataFrame
    findings: tuple[Finding, ...]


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


def estimate_removal(catches: Sequence[int], *, method: str = "carle-strub") -> Removal:
    """The abundance at one site from its ``catches``, in pass order.

    ``method`` is ``carle-strub``, ``maximum-likelihood`` or ``seber``. Catches that do not
    decline raise a :class:`FitError`, except that Carle-Strub answers with a warning where
    chance alone could have hidden the decline.
    """
    _check_method(method)
    summary = _checked(catches)
    if not summary.total:
        note = "No fish were caught, so the capture probability and an upper limit are unknown."
        return Removal(Estimate(0, 0, None, note), math.nan, math.nan, (Finding("no-catch", note),))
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
    cautions = _cautions(catches, bounded=upper is not None)
    return Removal(estimate, summary.capture_probability(abundance), error, tuple(cautions))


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


def _cautions(catches: Sequence[int], *, bounded: bool) -> list[Finding]:
    summary, shown = Catches.of(catches), f"catches of {listing(catches)}"
    if summary.trend >= 0:
        message = f"No depletion in {shown}: the estimate rests on its prior, with no upper limit."
        return [Finding("no-depletion", message)]
    findings = []
    if not bounded:
        message = f"The decline in {shown} is too weak to set an upper limit."
        findings.append(Finding("weak-depletion", message))
    if summary.passes > 2 and summary.escapes and _fit_probability(catches) < 0.01:
        message = f"The {shown} do not fit one capture probability, so the estimate may be biased."
        findings.append(Finding("uneven-capture", message))
    return findings


def _fit_probability(catches: Sequence[int]) -> float:
    summary = Catches.of(catches)
    miss = 1 - summary.capture_probability(_seber(summary) or math.inf)
    shares = miss ** np.arange(summary.passes)
    expected = summary.total * shares / shares.sum()
    return float(stats.power_divergence(catches, expected, 1, lambda_="log-likelihood").pvalue)


def estimate_removals(table: Frame, *, method: str = "carle-strub") -> RemovalSites:
    """:func:`estimate_removal` for every site of a table. One site's failure stops no other."""
    _check_method(method)
    sheet = FieldSheet.of(table)
    catches = removal_catches(sheet)
    labels = sample_labels(sheet).loc[catches.index]
    places = f"{sheet.name}, {sheet.table.row_word} " + catches.index.to_series().astype(str)
    places += " (" + joined(labels, list(labels)) + ")" if len(labels.columns) else ""
    rows = [_site_row(catches[at], method, places[at], sheet.findings) for at in catches.index]
    samples = removal_samples(sheet, [*rows[0], "length_m", "density_per_m"])
    sites = samples.join(pd.DataFrame(rows, index=catches.index), how="right")
    if sites["abundance"].isna().all():
        raise FitError(f"{places.iloc[0]}: {sites['error'].iloc[0]}")
    if roles := sheet.present(LENGTH_ROLES):
        measured = sheet.table.numbers(sheet.column(roles[0])).notna()
        sites["length_m"] = sheet.rows(measured).lengths_m()
        sites["density_per_m"] = sites["abundance"] / sites["length_m"]
    return RemovalSites(sites, tuple(sheet.findings))


def _site_row(
    catches: Sequence[int], method: str, place: str, findings: list[Finding]
) -> dict[str, Any]:
    try:
        removal, problem = estimate_removal(catches, method=method), None
    except FitError as error:
        problem = str(error)
        failure = Finding("no-estimate", problem)
        removal = Removal(Estimate(math.nan), math.nan, math.nan, (failure,))
    findings += [Finding(found.kind, f"{place}: {found.message}") for found in removal.findings]
    found = removal.abundance
    values = np.array([found.estimate, found.lower, found.upper, found.cv], dtype=float)
    return {
        "catches": " ".join(map(str, catches)),
        **dict(zip(("abundance", "lower", "upper", "cv"), values, strict=True)),
        "standard_error": removal.standard_error,
        "capture_probability": removal.capture_probability,
        "note": found.note,
        "error": problem,
    }
