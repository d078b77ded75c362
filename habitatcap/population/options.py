"""The keywords of the public functions, and how they become settings.

:class:`PopulationSettings` says what each one means.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

from habitatcap.errors import InputError, suggest
from habitatcap.io.reading import Reading
from habitatcap.population.assessed_run import AssessedRun
from habitatcap.population.settings import PopulationSettings


class HabitatOptions(TypedDict, total=False):
    """From habitat to Srep and productivity."""

    life_history: str | None
    alpha: float | None
    alpha_sd: float | None
    srep_from: str | None
    srep_cv: float | None


class PointsOptions(HabitatOptions, Reading, total=False):
    """Those of :func:`reference_points`."""

    model: str | None
    survival: float | Sequence[float] | None
    lognormal_correction: bool
    hilborn: bool
    upper_fraction: float | None
    stock: str | None


class FitOptions(PointsOptions, total=False):
    """Those of :func:`stock_recruit`."""

    recruit_sheet: str | None
    covariate_sheet: str | None
    age_notation: str | None
    year: str | None
    spawners: str | None
    recruits: str | None
    cv: str | float | None
    recruit_cv: str | None
    harvest: str | None
    harvest_cv: str | float | None
    ages: str | Mapping[int, float] | None
    lag: int | None
    covariate: str | Sequence[str] | None
    exclude_year: int | Sequence[int] | None
    drop_infilled: bool
    ar1: bool
    weighted: bool
    time_varying: bool
    state_space: bool
    together: bool
    compare_curves: bool
    max_alpha: float | None
    alpha_prior: str | None
    beta_prior: str | None
    smax_prior: str | None
    sigma_prior: str | None
    walk_prior: str | None
    phi_prior: str | None
    first_residual_sd: float | None
    estimate: str | None
    stage: str | None
    basis: str | None
    measurement_allowance: bool
    steady_productivity: bool
    generation: int | None


class CountOptions(Reading, total=False):
    """What a river's counts are, in a run and in :func:`abundance`."""

    stock: str | None
    year: str | None
    spawners: str | None
    recruits: str | None
    counts_are: str | None
    expansion: float | None
    healthy_years: str | int | Iterable[int | str] | None
    harvest_rate: float | None
    sgen: float | None
    smsy: float | None
    whole_unit: bool
    generation: int | None
    basis: str | None


class AbundanceOptions(CountOptions, total=False):
    """Those of :func:`abundance`."""

    drop_infilled: bool
    life_history: str | None
    alpha: float | None
    alpha_sd: float | None
    upper_fraction: float | None


class StatusOptions(Reading, total=False):
    """The settings among those of :func:`stock_status`."""

    year: str | None
    spawners: str | None
    counts_are: str | None
    expansion: float | None
    cv: str | None
    stock: str | None
    drop_infilled: bool
    whole_unit: bool
    generation: int | None
    upper_fraction: float | None


def split_options(
    options: Mapping[str, Any], allowed: type, run: AssessedRun | None, *, with_curve: bool = False
) -> tuple[PopulationSettings, Reading]:
    """The ``allowed`` keywords as settings, laid over the run's own, and as how to read a table.

    The run passes on what describes its stock and, ``with_curve``, its choice of curve too.
    """
    if isinstance(run, str | Path):
        raise InputError(f"Give a run and not its folder, as in habitatcap.open_run({str(run)!r}).")
    known = set(allowed.__annotations__)
    for name in options.keys() - known:
        raise InputError(f"There is no keyword '{name}'. {suggest(name, sorted(known))}")
    given = given_options(options)
    reading: Any = {key: given.pop(key) for key in Reading.__optional_keys__ & given.keys()}
    inherited = run.population.stock_settings if run and run.population else {}
    if run and run.population and with_curve:
        own = run.population.reference_points.settings
        is_other_curve = given.get("model", own.model) != own.model
        inherited |= {} if is_other_curve else {"model": own.model, "hilborn": own.hilborn}
    if given.keys() & {"alpha", "life_history"}:
        inherited = {key: value for key, value in inherited.items() if not key.startswith("alpha")}
    return PopulationSettings.from_keywords(inherited | given), reading


def given_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were set. Zero counts as set."""
    return {
        key: value for key, value in options.items() if value is not None and value is not False
    }
