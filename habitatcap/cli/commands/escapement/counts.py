"""The escapement methods that expand one table of counts."""

import re
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli.commands.escapement.job import (
    Job,
    column,
    number,
    with_job,
)
from habitatcap.cli.table_options import Plot, check_outputs
from habitatcap.errors import InputError
from habitatcap.present.figures import save_figure

if TYPE_CHECKING:
    from habitatcap.io.records.counts import Quantity

Efficiency = Annotated[str | None, number("The share that is counted, from 0 to 1.")]
EfficiencyError = Annotated[str | None, number("The standard error of efficiency.")]


class Curve(StrEnum):
    """The curve through the counts."""

    TRAPEZOID = "trapezoid"
    GAUSSIAN = "gaussian"


class Estimator(StrEnum):
    """The mark-recapture formula."""

    CHAPMAN = "chapman"
    PETERSEN = "petersen"


def _efficiency(value: str | None, error: str | None, default: float | None) -> "dict[str, Any]":
    from habitatcap.io.records.counts import Quantity

    names = ("efficiency", "observer efficiency", "counter efficiency", "oe")
    errors = [f"{name} se" for name in names]
    return {
        "efficiency": Quantity(names, "--efficiency", value, default),
        "efficiency_se": Quantity(errors, "--efficiency-se", error, 0),
    }


def _with_error(
    name: str, value: str | None, error: str | None, default: float | None = None
) -> "dict[str, Any]":
    """A factor and its standard error, under the names of their options."""
    from habitatcap.io.records.counts import Quantity

    flag = "--" + name.replace("_", "-")
    return {
        name: Quantity([name], flag, value, default),
        f"{name}_se": Quantity([f"{name}_se"], f"{flag}-se", error, 0),
    }


def _count(names: "tuple[str, ...]", chosen: str | None, flag: str = "--count") -> "Quantity":
    from habitatcap.io.records.counts import Quantity

    return Quantity(names, flag, chosen)


_LIVE_NAMES = ("count", "live count", "live", "live fish", "counts", "fish", "spawners", "adults")


@with_job
def auc(
    job: Job,
    count: Annotated[str | None, column("The column of live counts.")] = None,
    residence_days: Annotated[str | None, number("Days that a fish stays to be counted.")] = None,
    residence_se: Annotated[str | None, number("The standard error of residence time.")] = None,
    efficiency: Efficiency = None,
    efficiency_se: EfficiencyError = None,
    method: Annotated[Curve, typer.Option(help="The curve to use.")] = Curve.TRAPEZOID,
    survey_numbers: Annotated[
        bool, typer.Option("--survey-numbers", help="Count time, and residence, in surveys.")
    ] = False,
    fish_days: Annotated[str | None, column("Areas already worked out, one row a year.")] = None,
    plot: Plot = None,
) -> None:
    """Area under the curve of live counts, over residence time and efficiency."""
    from habitatcap.io.records.counts import Quantity, fish_days_column
    from habitatcap.io.tables import read_table
    from habitatcap.surveys.escapement.area import area_under_curve, expand_fish_days
    from habitatcap.surveys.escapement.years import estimate_years

    needs_counts = count or plot or survey_numbers or method != Curve.TRAPEZOID
    if not (fish_days or needs_counts or job.date):
        fish_days = fish_days_column(read_table(job.table, sheet=job.sheet), _LIVE_NAMES)
    if fish_days and needs_counts:
        raise InputError("--fish-days takes the place of the counts, their curve and its plot.")
    check_outputs(job.out, plot, job.table)
    names = ("residence_days", "residence time", "residence", "survey life", "stream life")
    factors = {
        "residence_days": Quantity(names, "--residence-days", residence_days),
        "residence_se": Quantity(["residence_se"], "--residence-se", residence_se, 0),
        **_efficiency(efficiency, efficiency_se, 1),
    }
    timing: Any = "optional" if fish_days else "required"
    counts = job.read(timing=timing, count=_count(_LIVE_NAMES, fish_days or count), **factors)

    def estimate(rows: Any) -> Any:
        if fish_days:
            return expand_fish_days(rows["count"], **rows[list(factors)])
        days = rows["day"].rank() if survey_numbers else rows["day"]
        return area_under_curve(days, rows["count"], method=method.value, **rows[list(factors)])

    series = estimate_years(counts, estimate, rows="years" if fish_days else "surveys")
    if plot:
        from habitatcap.present.run_timing_plot import plot_counts

        is_dated = "date" in counts.rows and not survey_numbers
        save_figure(plot_counts(series, dated=is_dated), plot)
    job.show(series, counts)


@with_job
def peak(
    job: Job,
    count: Annotated[str | None, column("The column of counts, or of each year's peak.")] = None,
    expansion: Annotated[str | None, number("Spawners per fish in the peak count.")] = None,
    expansion_se: Annotated[str | None, number("The standard error of the expansion.")] = None,
) -> None:
    """Each year's highest count times an expansion factor."""
    from habitatcap.surveys.escapement import expand_peak
    from habitatcap.surveys.escapement.years import estimate_years

    factors = _with_error("expansion", expansion, expansion_se)
    counts = job.read(count=_count(("peak count", "peak", *_LIVE_NAMES), count), **factors)
    series = estimate_years(counts, lambda rows: expand_peak(rows["count"], **rows[list(factors)]))
    job.show(series, counts)


@with_job
def redds(
    job: Job,
    count: Annotated[str | None, column("The column of new redds.", "--count", "--redds")] = None,
    redds_per_female: Annotated[str | None, number("Redds that a female digs: 1.2.")] = None,
    redds_per_female_se: Annotated[str | None, number("Its standard error.")] = None,
    spawners_per_female: Annotated[str | None, number("Spawners of both sexes: 2.")] = None,
    spawners_per_female_se: Annotated[str | None, number("Its standard error.")] = None,
    efficiency: Efficiency = None,
    efficiency_se: EfficiencyError = None,
) -> None:
    """The season's new redds, over redds per female, times spawners per female."""
    from habitatcap.results import Finding
    from habitatcap.surveys.escapement import expansions
    from habitatcap.surveys.escapement.years import estimate_years

    dug, spawners = expansions.REDDS_PER_FEMALE, expansions.SPAWNERS_PER_FEMALE
    factors = {
        **_with_error("redds_per_female", redds_per_female, redds_per_female_se, dug),
        **_with_error("spawners_per_female", spawners_per_female, spawners_per_female_se, spawners),
        **_efficiency(efficiency, efficiency_se, 1),
    }
    names = ("new redds", "redds", "redd count", "unique redds", "count")
    counts = job.read(count=_count(names, count), **factors)
    if re.search("(?i)visible|cumul", counts.columns.get("count", "")):
        raise InputError(
            f"'{counts.columns['count']}' in {job.table.name} would count a redd on every visit. "
            "Name the column of new redds, or use 'auc' with the days that a redd stays visible."
        )
    assumed = [
        Finding(
            "default-factor",
            f"{value:g} {name.replace('_', ' ')} is a steelhead value.",
            "note",
            factors[name].flag,
        )
        for name, value in (("redds_per_female", dug), ("spawners_per_female", spawners))
        if factors[name].given is None and name not in counts.columns
    ]

    def estimate(rows: Any) -> Any:
        return expansions.expand_redds(rows["count"], **rows[list(factors)]).noting(*assumed)

    job.show(estimate_years(counts, estimate, rows="tallies"), counts)


@with_job
def counter(
    job: Job,
    count: Annotated[
        str | None, column("The column of upstream counts.", "--count", "--up")
    ] = None,
    down: Annotated[str | None, column("Downstream counts to subtract; none by default.")] = None,
    efficiency: Efficiency = None,
    efficiency_se: EfficiencyError = None,
) -> None:
    """A fence or electronic counter's total, over its efficiency."""
    from habitatcap.io.records.counts import Quantity
    from habitatcap.surveys.escapement.expansions import correct_counter, counter_cautions
    from habitatcap.surveys.escapement.years import estimate_years

    factors = {
        "down": Quantity([], "--down", down, 0),
        **_efficiency(efficiency, efficiency_se, None),
    }
    names = ("up", "ups", "up count", "upstream", "upstream count", "count", "total")
    counts = job.read(count=_count(names, count), **factors)
    unused = None if down else counts.table.find("down", "downs", "down count", "downstream")

    def estimate(rows: Any) -> Any:
        result = correct_counter(rows["count"], **rows[list(factors)])
        return result.noting(*counter_cautions(rows.get("day", []), unused_down_column=unused))

    job.show(estimate_years(counts, estimate, rows="tallies"), counts)


@with_job
def mark_recapture(
    job: Job,
    marked: Annotated[str | None, column("Fish marked and released.")] = None,
    caught: Annotated[str | None, column("Fish examined later, marked or not.")] = None,
    recaptured: Annotated[str | None, column("Marked fish among those examined.")] = None,
    method: Annotated[
        Estimator | None, typer.Option(help="By default a 'method' column, else chapman.")
    ] = None,
) -> None:
    """Chapman's or Petersen's estimate from one row a year."""
    from habitatcap.io.records.counts import number_undated_rows
    from habitatcap.surveys.escapement import tags
    from habitatcap.surveys.escapement.years import estimate_years

    counts = job.read(
        marked=_count(("marked", "marks", "tagged", "m", "n1"), marked, "--marked"),
        caught=_count(("caught", "captured", "examined", "catch", "c", "n2"), caught, "--caught"),
        recaptured=_count(
            ("recaptured", "recaptures", "recaps", "r", "m2"), recaptured, "--recaptured"
        ),
    )
    named = None if method else counts.table.find("method", "estimator")
    written = counts.table.text(named).dropna() if named else {}

    def estimate(rows: Any) -> Any:
        fish = (rows[name] for name in ("marked", "caught", "recaptured"))
        estimator, findings = tags.named_estimator(method or written.get(rows.index[0]))
        return tags.mark_recapture(*fish, method=estimator).noting(*findings)

    job.show(estimate_years(number_undated_rows(counts), estimate, rows="years"), counts)
