"""The share of a site's fish that one pass detects, and how it varies between sites.

Detection is beta-distributed between the sites of a group (Korman et al. 2011, eqs. 3.1 and 3.2;
Decker et al. 2015, Appendix 3). Each experiment, mark-recapture or removal, is reduced to its
likelihood on one grid of detection probabilities, over which its own is integrated out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, Unpack

import numpy as np
import pandas as pd
from scipy import special, stats

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.records.juvenile_tables import (
    SurveyReading,
    joined,
    label_frame,
    mark_recaptures,
    names_in,
    present,
    read_survey,
    refuse,
)
from habitatcap.io.records.removals import has_removal_catches, removal_catches
from habitatcap.io.tables import Table, TableSource
from habitatcap.results import Finding, counted, note, warn, with_findings
from habitatcap.surveys.juveniles.estimate_tables import EstimateTable
from habitatcap.surveys.juveniles.removal import Catches

#: The columns that define a group unless others are named.
GROUP_ROLES = ("group", "stream", "species", "age", "size", "gear", "design")
#: The spread of the beta distribution, 1 / sqrt(alpha + beta), has a half-Cauchy prior.
SPREAD_SCALE, SPREAD_RANGE = 0.5, (0.05, 1.0)

_NOTE = "The interval is of the mean over sites, given their variation and the sampling error."
_STEP = 0.08
_GRID = special.expit(np.arange(-125, 126) * _STEP)
_LOG_HIT, _LOG_MISS = np.log(_GRID), np.log1p(-_GRID)
_FEW_EXPERIMENTS = 3
_MOST_GROUPS = 200


def beta_weights(alpha: Any, beta: Any, xp: Any = np) -> Any:
    """The mass of each beta distribution at each grid point, its tails added to the two ends.

    ``xp`` is the array library, so that the sampler can differentiate the same code.
    """
    alpha, beta, position = alpha[..., None], beta[..., None], np.arange(len(_GRID))
    log_density = alpha * _LOG_HIT + beta * _LOG_MISS
    width = _STEP + (position == 0) / alpha + (position == position[-1]) / beta
    mass = xp.exp(log_density - log_density.max(axis=-1, keepdims=True)) * width
    return mass / mass.sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class Experiments:
    """Detection experiments: each one's labels, own estimate, and likelihood on the grid."""

    labels: pd.DataFrame
    observed: FloatArray
    likelihood: FloatArray

    @classmethod
    def read(cls, table: Table, by: Sequence[str]) -> Self:
        """The experiments of ``table`` that say anything about detection."""
        curves = _log_likelihoods(table)
        table = table.rows(table.frame.index.isin(curves.index))
        empty = curves.isna().any(axis=1)
        table = table.without(empty, "no marked fish, nor a catch in two or more passes")
        observed, log_likelihood = np.hsplit(curves[~empty].to_numpy(), [1])
        likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
        return cls(label_frame(table, by), observed[:, 0], np.maximum(likelihood, 1e-100))

    @property
    def groups(self) -> pd.Series:
        """The name of each experiment's group."""
        return joined(self.labels, list(self.labels))

    def of_groups(self, names: Sequence[str]) -> Self:
        """Only the experiments of the named groups."""
        keep = self.groups.isin(names).to_numpy()
        return type(self)(self.labels[keep], self.observed[keep], self.likelihood[keep])

    def summary(self) -> pd.DataFrame:
        """A row for each group, indexed by its name, in order of first appearance."""
        codes, names = pd.factorize(self.groups)
        if len(names) > _MOST_GROUPS:
            raise InputError(f"There are over {_MOST_GROUPS} groups. Use fewer in `detection_by`.")
        rows = [
            _summarise(self.observed[codes == code], self.likelihood[codes == code])
            for code in range(len(names))
        ]
        return pd.DataFrame(rows, index=pd.Index(names, name="group"))


def _log_likelihoods(table: Table) -> pd.DataFrame:
    """A row for each experiment: its own estimate, then its log-likelihood; NaN if it is empty."""
    if not has_removal_catches(table):
        return _mark_recapture_curves(table)
    catches = removal_catches(table)
    curves = pd.DataFrame(list(map(_removal_curve, catches)), index=catches.index)
    if not (table.has("marked") and table.has("recaptured")):
        return curves
    marks = _mark_recapture_curves(table)
    both = (marks[0].notna() & curves[0].notna()).reindex(marks.index)
    refuse(table, both, "marked", "is on a row with removal catches. Give each its own row")
    return curves.combine_first(marks.loc[marks[0].notna()])


def _mark_recapture_curves(table: Table) -> pd.DataFrame:
    fish = mark_recaptures(table)
    marked, seen = fish["marked"].replace(0, np.nan), fish["recaptured"]
    curves = np.outer(seen, _LOG_HIT) + np.outer(marked - seen, _LOG_MISS)
    return pd.DataFrame(np.column_stack([seen / marked, curves]), index=fish.index)


def _removal_curve(catches: Sequence[int]) -> FloatArray:
    """The likelihood of how the catch fell among passes, which needs no abundance."""
    summary = Catches.of(catches)
    if summary.passes < 2 or not summary.total:
        return np.full(len(_GRID) + 1, np.nan)
    caught_at_all = np.log(-np.expm1(summary.passes * _LOG_MISS))
    curve = summary.total * (_LOG_HIT - caught_at_all) + summary.escapes * _LOG_MISS
    return np.append(_GRID[curve.argmax()] if summary.trend < 0 else 0.0, curve)


def _summarise(observed: FloatArray, likelihood: FloatArray) -> dict[str, float]:
    means, mass = _posterior_of_mean(likelihood)
    lower, median, upper = np.interp([0.025, 0.5, 0.975], np.cumsum(mass) - mass / 2, means)
    logit_mean = mass @ special.logit(means)
    varies = len(observed) > 1 and observed.any()
    return {
        "experiments": len(observed),
        "observed_mean": observed.mean(),
        "observed_cv": observed.std(ddof=1) / observed.mean() if varies else np.nan,
        "detection": median,
        "lower": lower,
        "upper": upper,
        "logit_sd": np.sqrt(mass @ (special.logit(means) - logit_mean) ** 2),
    }


def _posterior_of_mean(likelihood: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The posterior of mean detection under a uniform prior, by quadrature."""
    means, spreads = (np.arange(400) + 0.5) / 400, np.geomspace(*SPREAD_RANGE, 49)[1::2]
    log_prior = stats.halfcauchy.logpdf(spreads, scale=SPREAD_SCALE) + np.log(spreads)
    weights = (beta_weights(means / spread**2, (1 - means) / spread**2) for spread in spreads)
    log_likelihood = np.array([np.log(each @ likelihood.T).sum(axis=1) for each in weights])
    return means, special.softmax(log_likelihood + log_prior[:, None]).sum(axis=0)


@dataclass(frozen=True)
class Detection(EstimateTable):
    """The share of fish that one pass detects.

    Attributes
    ----------
    groups
        A row for each group: the plain mean of its experiments, and the fitted ``detection``.
    """

    groups: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    _key = "groups"
    _estimate = "detection"
    _shown = ("group", "experiments", "observed_mean", "observed_cv", "detection")


@with_findings
def estimate_detection(
    experiments: TableSource,
    *,
    detection_by: Sequence[str] | None = None,
    **reading: Unpack[SurveyReading],
) -> Detection:
    """Mean detection in each group of experiments.

    Parameters
    ----------
    experiments
        A row for each, with ``marked`` and ``recaptured``, or with removal catches.
    detection_by
        The columns that define a group of experiments; ``[]`` or ``"none"`` pools them all. By
        default, those of group, stream, species, age, size, gear and design that the table has.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    Detection
    """
    (table,) = read_survey(experiments, **reading)
    by = present(table, GROUP_ROLES) if detection_by is None else _grouping(detection_by)
    groups = Experiments.read(table, by).summary()
    _warn_of_few(groups)
    return Detection(groups.drop(columns="logit_sd").reset_index().assign(note=_NOTE))


def _grouping(by: Sequence[str]) -> list[str]:
    names = (by if isinstance(by, str) else ",".join(by)).split(",")
    return [
        name for name in dict.fromkeys(map(str.strip, names)) if name.lower() not in ("", "none")
    ]


def _warn_of_few(groups: pd.DataFrame) -> None:
    for name, count in groups["experiments"].items():
        if count < _FEW_EXPERIMENTS:
            message = (
                f"Detection for '{name}' rests on {counted(count, 'experiment')}, so its variation "
                "between sites comes mostly from the prior."
            )
            warn("few-experiments", message, "detection_by")


@dataclass(frozen=True)
class Calibration:
    """The experiments that apply to a table of counts, and each count's row in ``groups``."""

    experiments: Experiments
    groups: pd.DataFrame
    group_of_count: IntArray


def calibrate(counts: Table, experiments: Table, by: Sequence[str] | None) -> Calibration:
    """Pair each count with its group of experiments."""
    by = _shared_roles(counts, experiments) if by is None else _grouping(by)
    trials = Experiments.read(experiments, by)
    names = _group_names(counts, trials, experiments.name)
    trials = trials.of_groups(names.unique())
    groups = trials.summary()
    if len(blind := groups.index[groups["observed_mean"] == 0]):
        raise FitError(
            f"{experiments.name} has no recapture and no depletion for '{blind[0]}', so its counts "
            "cannot be expanded. Add experiments, or pool groups with `detection_by`."
        )
    _warn_of_few(groups)
    return Calibration(trials, groups, groups.index.get_indexer(names))


def _shared_roles(counts: Table, experiments: Table) -> list[str]:
    """The grouping columns of both tables. Experiments are never pooled over gear unasked."""
    shared = present(counts, present(experiments, GROUP_ROLES))
    for role in (role for role in GROUP_ROLES if role not in shared and "group" not in shared):
        for table, other in ((counts, experiments), (experiments, counts)):
            kinds = names_in(table, role).unique() if table.has(role) else ()
            mixed = f"{table.name} has more than one {role} ({listing(kinds)}), but {other.name}"
            if len(kinds) > 1 and role in ("gear", "age", "species"):
                fix = "Add it, or name the grouping columns (or none) with `detection_by`."
                raise InputError(f"{mixed} has no such column. {fix}")
            if len(kinds) > 1:
                message = f"{mixed} has no such column, so they share one detection probability."
                tell = note if role == "stream" else warn
                tell("detection-pooled", message, "detection_by")
    return shared


def _group_names(counts: Table, experiments: Experiments, source: str) -> pd.Series:
    labels = label_frame(counts, experiments.labels)
    if "age" in labels:
        classes = experiments.labels["age"].unique()
        labels["age"] = labels["age"].map(lambda age: _age_class(age, classes))
    wanted = joined(labels, list(labels))
    known = {name.casefold(): name for name in experiments.groups}
    names = wanted.str.casefold().map(known)
    if names.isna().any():
        line = names.index[names.isna()][0]
        raise InputError(
            f"{counts.name}, {counts.row_word} {line}: {source} has no experiment for "
            f"'{wanted[line]}'. It has: {listing(known.values())}. Add some, or pool with "
            "`detection_by`."
        )
    return names


def _age_class(age: str, classes: Sequence[str]) -> str:
    """The class that holds ``age``: itself, or the oldest class such as ``1+`` that reaches it."""
    by_years = {int(name.rstrip("+")): name for name in classes if name.rstrip("+").isdecimal()}
    if age in classes or not by_years or not age.rstrip("+").isdecimal():
        return age
    years, oldest = int(age.rstrip("+")), max(by_years)
    is_open_ended = by_years[oldest].endswith("+") and 0 < oldest < years
    return by_years[oldest] if is_open_ended else by_years.get(years, age)
