"""From a run's capacity, and any series that the stock has, to reference points and status."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from habitatcap.errors import FitError, InputError
from habitatcap.population.broods import Broods
from habitatcap.population.comparison import Comparison, fit_with_habitat
from habitatcap.population.fit import fit_stock_recruit
from habitatcap.population.fitted import Fit, counts_juveniles
from habitatcap.population.habitat import habitat_reference_points, productivity_of
from habitatcap.population.inputs import Stock, read_stock
from habitatcap.population.reference import ReferencePoints, conventions
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status import Status, assess_status
from habitatcap.population.watershed_area import MAX_AREA_KM2, watershed_area_reference_points
from habitatcap.results import DEFAULT_SEED, Estimate, Finding

FORMAT_VERSION = 1

#: The settings that describe the stock, which later commands on a saved run start from.
_STOCK_KEYS = {
    "life_history",
    "alpha",
    "alpha_sd",
    "srep_from",
    "srep_cv",
    "upper_fraction",
    "generation",
}
_FLAG = re.compile(r"--([a-z][a-z0-9-]*)")


@dataclass(frozen=True)
class Assessment:
    """Reference points, whose ``basis`` is ``habitat``, ``data``, ``combined`` or ``given``."""

    basis: str
    reference_points: ReferencePoints
    findings: tuple[Finding, ...]
    fit: Fit | None = None
    comparison: Comparison | None = None
    status: Status | None = None
    watershed_area: ReferencePoints | None = None

    def to_json(self, *, plots: bool = True) -> dict[str, Any]:
        """The points and every part behind them; a part that does not apply is None.

        With ``plots``, it holds all that ``present.population_plots`` needs.
        """
        points = self.reference_points
        parts = {
            "comparison": self.comparison,
            "status": self.status,
            "watershed_area": self.watershed_area,
        }
        return {
            "format_version": FORMAT_VERSION,
            "basis": self.basis,
            "reference_points": points.to_json(),
            "conventions": conventions(points.settings),
            "productivity": points.productivity,
            "settings": points.settings.model_dump(include=_STOCK_KEYS, exclude_defaults=True),
            "fit": self.fit and self.fit.to_json(plots=plots),
            **{name: part and part.to_json() for name, part in parts.items()},
            "yield_profile": points.yield_profile() if plots else None,
        }


def assess_broods(
    broods: Broods,
    settings: PopulationSettings,
    *,
    habitat: ReferencePoints | None = None,
    species: str = "chinook",
    seed: int = DEFAULT_SEED,
) -> Assessment:
    """Fit a series, with ``habitat`` as its prior if that is given."""
    if habitat is None:
        fit = fit_stock_recruit(broods, settings, seed=seed)
        return Assessment("data", fit.reference_points, fit.findings, fit)
    both = fit_with_habitat(broods, habitat, species=species, seed=seed)
    if settings.basis != "data":
        points = habitat if settings.basis == "habitat" else both.combined.reference_points
        return Assessment(settings.basis, points, both.findings, both.combined, both)
    if both.data is None:
        raise FitError(str(both.data_error))
    findings = tuple(dict.fromkeys([*both.data.findings, *both.findings]))
    return Assessment("data", both.data.reference_points, findings, both.data, both)


def read_population(settings: PopulationSettings) -> Stock | None:
    """Read and check a project's tables, so that a fault stops a run early. None if it has none."""
    if settings.escapement is None:
        return None
    with _naming_project_keys():
        return read_stock(settings.escapement, settings)


def assess_population(
    settings: PopulationSettings,
    *,
    species: str,
    capacity: Estimate | None,
    capacity_draws: ArrayLike = (),
    capability: Estimate | None = None,
    capability_draws: ArrayLike = (),
    stock: Stock | None = None,
    accessible_area_km2: float | None = None,
    seed: int = DEFAULT_SEED,
) -> Assessment | None:
    """The population part of a run, or None for a species with no productivity and no tables.

    ``stock`` is the result of :func:`read_population`, which is called if it is left out. A part
    that the data cannot support becomes a finding, so that the rest of the run stands.
    """
    stock = stock or read_population(settings)
    with _naming_project_keys():
        if stock is None and productivity_of(settings, species) is None:
            return None
        if settings.srep_from == "capability":
            capacity, capacity_draws = capability, capability_draws
        habitat = habitat_reference_points(
            capacity, capacity_draws, settings, species=species, seed=seed
        )
        assessment = _best_supported(habitat, stock, species, seed)
        assessment = _with_status(assessment, stock) if stock else assessment
    if species.casefold() == "chinook" and 0.1 <= (accessible_area_km2 or 0) <= MAX_AREA_KM2:
        assessment = _with_watershed_area(assessment, accessible_area_km2 or 0, seed)
    findings = dict.fromkeys([*(stock.findings if stock else ()), *assessment.findings])
    return replace(assessment, findings=tuple(map(_for_a_project, findings)))


def _best_supported(
    habitat: ReferencePoints, stock: Stock | None, species: str, seed: int
) -> Assessment:
    """The fit if there is a series that supports one, and otherwise habitat alone."""
    alone = Assessment("habitat", habitat, habitat.findings)
    if stock is None or stock.broods is None:
        return alone
    settings = habitat.settings
    in_adults = bool(settings.survival) or not counts_juveniles(stock.broods, settings)
    prior = habitat if in_adults and habitat["srep"].estimate > 0 else None
    try:
        fitted = assess_broods(stock.broods, settings, habitat=prior, species=species, seed=seed)
    except FitError as error:
        message = f"The series was not fitted, so reference points rest on habitat alone. {error}"
        return replace(alone, findings=(*alone.findings, Finding("fit-failed", message)))
    if in_adults:
        return fitted
    message = (
        "Reference points rest on habitat alone, since the recruits are juveniles. To use their "
        "curve as well, give their survival to adults."
    )
    own = [finding for finding in fitted.findings if finding.kind != "survival-unknown"]
    findings = (*alone.findings, *own, Finding("survival-unknown", message, setting="--survival"))
    return replace(alone, fit=fitted.fit, findings=findings)


def _with_status(assessment: Assessment, stock: Stock) -> Assessment:
    points, series = assessment.reference_points, stock.escapement
    try:
        status = assess_status(
            series.index,
            series["spawners"],
            points.settings,
            sgen=points["sgen"],
            smsy=points["smsy"],
            target=points["target"],
            cv=series.get("cv"),
        )
    except FitError as error:
        return replace(
            assessment, findings=(*assessment.findings, Finding("no-status", str(error)))
        )
    return replace(assessment, status=status, findings=(*assessment.findings, *status.findings))


def _with_watershed_area(assessment: Assessment, area_km2: float, seed: int) -> Assessment:
    """Add the watershed-area model as an independent check, unless it would be extrapolated."""
    history = assessment.reference_points.settings.life_history or "stream"
    points = watershed_area_reference_points(
        area_km2, PopulationSettings(life_history=history), seed=seed
    )
    extrapolated = any(finding.kind == "area-extrapolated" for finding in points.findings)
    return assessment if extrapolated else replace(assessment, watershed_area=points)


def _as_keys(text: str) -> str:
    """Text that names flags of ``stock-recruit``, with the project's keys in their place."""

    def key(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_")
        known = name in PopulationSettings.model_fields
        return f"population.{name}" if known else f"habitatcap stock-recruit {flag[0]}"

    return _FLAG.sub(key, text)


def _for_a_project(finding: Finding) -> Finding:
    setting = None if finding.setting in (None, "--prior-from") else _as_keys(str(finding.setting))
    return replace(finding, message=_as_keys(finding.message), setting=setting)


@contextmanager
def _naming_project_keys() -> Iterator[None]:
    try:
        yield
    except (InputError, FitError) as error:
        raise type(error)(_as_keys(str(error))) from None
