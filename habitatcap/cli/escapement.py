"""``habitatcap escapement METHOD TABLE``: from field counts to spawners, year by year."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

import habitatcap as hc
from habitatcap.cli.options import (
    TABLES,
    PlotOutput,
    Reading,
    TableArgument,
    TableOutput,
    as_command,
    column,
    option,
    switch,
)
from habitatcap.cli.progress import working
from habitatcap.cli.show import show


def number(text: str, *flags: str) -> Any:
    """An option that gives a number for all rows, or the column that holds each row's."""
    return option("N|COL", text, *flags)


Efficiency = Annotated[str | None, number("The share that is counted, from 0 to 1.")]
EfficiencyError = Annotated[str | None, number("The standard error of efficiency.")]
Spawners = Annotated[str | None, number("The escapement.")]
Variation = Annotated[str | None, number("The escapement's coefficient of variation.")]


class Selection(Reading, total=False):
    """Which rows to use, and how they divide into groups and years."""

    date: Annotated[str | None, column("The column of dates, days or survey numbers.")]
    year: Annotated[str | None, column("The column of run years.")]
    by: Annotated[str | None, column("Estimate each stream or stock alone.")]
    sum: Annotated[str | None, column("Estimate each alone, and add them.")]
    run_start: Annotated[int | None, option("MONTH", "The month that opens a run.", panel=TABLES)]
    run_year: Annotated[
        str | None, option("start|end", "Which year names a run that spans New Year.", panel=TABLES)
    ]


class RunTimingCurve(StrEnum):
    """The curve through the counts."""

    TRAPEZOID = "trapezoid"
    GAUSSIAN = "gaussian"


class Estimator(StrEnum):
    """The mark-recapture formula."""

    CHAPMAN = "chapman"
    PETERSEN = "petersen"
    SCHNABEL = "schnabel"


class Arrival(StrEnum):
    """The shape of arrival timing."""

    BETA = "beta"
    FREE = "free"


def auc(
    table: TableArgument,
    *,
    count: Annotated[str | None, column("The column of live counts.")] = None,
    residence_days: Annotated[str | None, number("Days that a fish stays to be counted.")] = None,
    residence_se: Annotated[str | None, number("The standard error of residence time.")] = None,
    efficiency: Efficiency = None,
    efficiency_se: EfficiencyError = None,
    count_cv: Annotated[float, option("CV", "The observer's error in one count.")] = 0.2,
    method: Annotated[
        RunTimingCurve, typer.Option(help="The curve to use.")
    ] = RunTimingCurve.TRAPEZOID,
    survey_numbers: Annotated[
        bool, switch("--survey-numbers", "Count time, and residence, in surveys.")
    ] = False,
    fish_days: Annotated[str | None, column("Areas already worked out, one row a year.")] = None,
    selection: Selection,
    output: PlotOutput,
) -> None:
    """Area under the curve of live counts, over residence time and efficiency."""
    result = hc.surveys.escapement.from_auc_table(
        table,
        count=count,
        residence_days=residence_days,
        residence_se=residence_se,
        efficiency=efficiency,
        efficiency_se=efficiency_se,
        count_cv=count_cv,
        method=method.value,
        survey_numbers=survey_numbers,
        fish_days=fish_days,
        **selection,
    )
    show(result, output)


def peak(
    table: TableArgument,
    *,
    count: Annotated[str | None, column("The column of counts, or of each year's peak.")] = None,
    expansion: Annotated[str | None, number("Spawners per fish in the peak count.")] = None,
    expansion_se: Annotated[str | None, number("The standard error of the expansion.")] = None,
    selection: Selection,
    output: TableOutput,
) -> None:
    """Each year's highest count times an expansion factor."""
    result = hc.surveys.escapement.from_peak_table(
        table, count=count, expansion=expansion, expansion_se=expansion_se, **selection
    )
    show(result, output)


def redds(
    table: TableArgument,
    *,
    count: Annotated[str | None, column("The column of new redds.", "--count", "--redds")] = None,
    redds_per_female: Annotated[str | None, number("Redds that a female digs: 1.2.")] = None,
    redds_per_female_se: Annotated[str | None, number("Its standard error.")] = None,
    spawners_per_female: Annotated[str | None, number("Spawners of both sexes: 2.")] = None,
    spawners_per_female_se: Annotated[str | None, number("Its standard error.")] = None,
    efficiency: Efficiency = None,
    efficiency_se: EfficiencyError = None,
    selection: Selection,
    output: TableOutput,
) -> None:
    """The season's new redds, over redds per female, times spawners per female."""
    result = hc.surveys.escapement.from_redd_table(
        table,
        count=count,
        redds_per_female=redds_per_female,
        redds_per_female_se=redds_per_female_se,
        spawners_per_female=spawners_per_female,
        spawners_per_female_se=spawners_per_female_se,
        efficiency=efficiency,
        efficiency_se=efficiency_se,
        **selection,
    )
    show(result, output)


def counter(
    table: TableArgument,
    *,
    count: Annotated[
        str | None, column("The column of upstream counts.", "--count", "--up")
    ] = None,
    down: Annotated[str | None, column("Downstream counts to subtract; none by default.")] = None,
    efficiency: Efficiency = None,
    efficiency_se: EfficiencyError = None,
    selection: Selection,
    output: TableOutput,
) -> None:
    """A fence or electronic counter's total, over its efficiency."""
    result = hc.surveys.escapement.from_counter_table(
        table,
        count=count,
        down=down,
        efficiency=efficiency,
        efficiency_se=efficiency_se,
        **selection,
    )
    show(result, output)


def mark_recapture(
    table: TableArgument,
    *,
    marked: Annotated[str | None, column("Fish marked and released.")] = None,
    caught: Annotated[str | None, column("Fish examined later, marked or not.")] = None,
    recaptured: Annotated[str | None, column("Marked fish among those examined.")] = None,
    method: Annotated[
        Estimator | None, typer.Option(help="By default a 'method' column, else chapman.")
    ] = None,
    selection: Selection,
    output: TableOutput,
) -> None:
    """Chapman's or Petersen's estimate from a row a year, or Schnabel's from a row a sample."""
    result = hc.surveys.escapement.from_mark_recapture_table(
        table,
        marked=marked,
        caught=caught,
        recaptured=recaptured,
        method=method.value if method else None,
        **selection,
    )
    show(result, output)


def integrated(
    table: Annotated[Path, typer.Argument(help="The swims of every year, one row a survey.")],
    *,
    telemetry: Annotated[Path, option("FILE", "Each radio-tagged fish's entry and departure.")],
    catch: Annotated[
        Path | None, option("FILE", "Wild and hatchery fish landed by anglers.")
    ] = None,
    arrival: Annotated[
        Arrival, typer.Option(help="A beta curve, or free between each pair of surveys.")
    ] = Arrival.BETA,
    season_start: Annotated[str, option("MM-DD", "A day before any fish arrives.")] = "01-01",
    season_days: Annotated[int, typer.Option(help="Days from then until all have left.")] = 181,
    detection_break: Annotated[
        list[int] | None, option("YEAR", "Fit a new detection curve from this year on.")
    ] = None,
    reading: Reading,
    output: PlotOutput,
) -> None:
    """Korman's model of swim counts, radio telemetry and angler catch."""
    with working("Fitting the run"):
        result = hc.surveys.escapement.from_swim_table(
            table,
            telemetry=telemetry,
            catch=catch,
            arrival=arrival.value,
            season_start=season_start,
            season_days=season_days,
            detection_breaks=detection_break or (),
            **reading,
        )
    show(result, output)


def tributary(
    table: TableArgument,
    *,
    escapement: Spawners = None,
    cv: Variation = None,
    tagged: Annotated[str | None, number("Fish tagged in the whole river.")] = None,
    in_tributary: Annotated[str | None, number("Tagged fish that entered the tributary.")] = None,
    selection: Selection,
    output: TableOutput,
) -> None:
    """A tributary's escapement, from the river's and its share of the tags."""
    result = hc.surveys.escapement.from_tributary_table(
        table, escapement=escapement, cv=cv, tagged=tagged, in_tributary=in_tributary, **selection
    )
    show(result, output)


def eggs(
    table: TableArgument,
    *,
    escapement: Spawners = None,
    cv: Variation = None,
    proportion_female: Annotated[str | None, number("The share of females, from 0 to 1.")] = None,
    sample_size: Annotated[str | None, number("How many fish were sexed.")] = None,
    fecundity: Annotated[str | None, number("Eggs per female.")] = None,
    fork_length_mm: Annotated[
        str | None, number("Mean female length in mm, for fecundity.", "--fork-length")
    ] = None,
    fecundity_curve: Annotated[
        tuple[float, float] | None,
        option("A B", "ln eggs = A + B ln length. Default: Keogh steelhead."),
    ] = None,
    selection: Selection,
    output: TableOutput,
) -> None:
    """Egg deposition, from escapement, the share of females and their fecundity."""
    result = hc.surveys.escapement.eggs_from_table(
        table,
        escapement=escapement,
        cv=cv,
        proportion_female=proportion_female,
        sample_size=sample_size,
        fecundity=fecundity,
        fork_length_mm=fork_length_mm,
        fecundity_curve=fecundity_curve,
        **selection,
    )
    show(result, output)


def return_rates(
    table: TableArgument,
    *,
    wild_survival_ratio: Annotated[
        float | None, option("N", "Wild over hatchery smolt survival.")
    ] = None,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Hatchery return rates by release year, and wild marine survival."""
    result = hc.surveys.escapement.return_rates_from_table(
        table, wild_survival_ratio=wild_survival_ratio, **reading
    )
    show(result, output)


methods = typer.Typer(no_args_is_help=True, help="Escapement by year from field counts.")
for each in (auc, peak, redds, counter, mark_recapture, integrated, tributary, eggs, return_rates):
    methods.command()(as_command(each))
