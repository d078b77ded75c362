"""One stock's reference points, with the fit, comparison and status that go with them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import pandas as pd

from habitatcap.capacity.abundance.supported_run import GOAL_BASES, GoalBasis
from habitatcap.errors import FitError
from habitatcap.population.counts_read import CountsRead
from habitatcap.population.goal_warnings import leading_warning
from habitatcap.population.projection.outlook import Outlook
from habitatcap.population.projection.project import OutlookOptions, StockState
from habitatcap.population.projection.simulation import Simulation
from habitatcap.population.reference_points.points import (
    ReferencePoints,
    by_survival,
    conventions,
    draw,
)
from habitatcap.population.reference_points.productivity import published_history
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status.pink_lines import larger_line
from habitatcap.population.status.status import Status
from habitatcap.population.stock_recruit.broods import Broods
from habitatcap.population.stock_recruit.fit import Fit
from habitatcap.population.stock_recruit.fit_stock_recruit import fit_stock_recruit
from habitatcap.population.stock_recruit.fit_summary import FitSummary
from habitatcap.population.stock_recruit.fit_with_habitat import (
    SOURCES,
    Comparison,
    ComparisonSummary,
    fit_with_habitat,
)
from habitatcap.results import (
    DEFAULT_SEED,
    Finding,
    Result,
    View,
    warn,
)
from habitatcap.settings import with_keywords_listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1

#: The settings that describe the stock, which later commands on a saved run start from.
_STOCK_KEYS = {
    "life_history",
    "alpha",
    "alpha_sd",
    "srep_from",
    "srep_cv",
    "upper_fraction",
    "sgen",
    "smsy",
    "whole_unit",
}


@dataclass(frozen=True)
class Assessment(Result):
    """One stock's reference points, and all that they rest on.

    Attributes
    ----------
    basis
        Where the points come from: ``habitat``, ``data``, ``combined`` or ``given``.
    reference_points
        Smsy, Sgen and the rest.
    fit, comparison
        The fitted curve, and habitat beside data. An assessment that was saved holds only their
        summaries; ``fit.summary()`` and ``comparison.summary()`` give those either way.
    status
        The zone of each year's escapement.
    watershed_area
        The points by the watershed-area model, as an independent check.
    habitat_alone
        The points from habitat alone, where counts have changed them.
    saved_outset
        The draws that a saved run keeps of its fit.
    counts_read
        The file, column and kind of any counts.
    rests_on
        What the points rest on, in more detail than ``basis``; see :attr:`goal_basis`.
    """

    basis: str
    reference_points: ReferencePoints
    findings: tuple[Finding, ...] = ()
    fit: Fit | FitSummary | None = None
    comparison: Comparison | ComparisonSummary | None = None
    status: Status | None = None
    watershed_area: ReferencePoints | None = None
    habitat_alone: ReferencePoints | None = None
    saved_outset: StockState | None = field(default=None, repr=False)
    counts_read: CountsRead | None = None
    rests_on: GoalBasis | None = None

    @property
    def is_fitted(self) -> bool:
        """Whether the points come from a fit to the stock's own recruits."""
        return self.basis in ("data", "combined")

    @property
    def goal_basis(self) -> GoalBasis:
        """What the goal rests on: one of the bases that docs/abundance.md lists."""
        if self.is_fitted:
            return self.rests_on or "fit"
        if self.basis == "given":
            return "adopted"
        # Release 0.2.0 saved no basis, and its counts set their own goal.
        return self.rests_on or ("counts-alone" if self.habitat_alone else "habitat")

    @property
    def basis_in_words(self) -> str:
        """The same, as a sentence."""
        return f"The goal rests on {GOAL_BASES[self.goal_basis]}."

    def report_hatchery_fish(self) -> None:
        """Warn that a projection from counts leaves out the hatchery's spawners."""
        latest = self.status.years[self.status.latest] if self.status else None
        if latest and latest.judged < 0.9 * latest.escapement and self.outset is None:
            message = (
                "The projection is of natural-origin fish alone. Their parents include hatchery "
                "fish, so it overstates how well the stock would replace itself without them."
            )
            warn("hatchery-fish-left-out", message)

    @property
    def outset(self) -> StockState | None:
        """The fitted stock after its last count, if the points rest on a fit that has its draws."""
        if isinstance(self.fit, Fit) and self.is_fitted:
            return self.fit.outset
        return self.saved_outset

    @property
    def counts(self) -> pd.Series:
        """Spawners by year: of natural origin where that is known, and of pink the larger line."""
        if self.status and self.status.is_index:
            return pd.Series()
        if self.status:
            counts = pd.Series({year: one.judged for year, one in self.status.years.items()})
            return counts[counts.index % 2 == larger_line(counts)] if self.status.lines else counts
        return self.fit.model.broods.escapement if isinstance(self.fit, Fit) else pd.Series()

    @with_keywords_listed
    def simulate(self, **terms: Unpack[OutlookOptions]) -> Outlook:
        """Project the stock, as :meth:`Fit.simulate` does; with no fit, from habitat's curve.

        Parameters
        ----------
        **terms
            Keys of :class:`OutlookSettings`.
        """
        stock = Simulation(
            self.reference_points,
            self.outset,
            self.counts,
            self.findings,
            self.status.species if self.status else None,
            goal_basis=self.goal_basis,
        )
        return stock.outlook(terms)

    @property
    def stock_settings(self) -> dict[str, Any]:
        """The settings that describe the stock, where they are not the defaults."""
        settings = self.reference_points.settings
        given = settings.model_dump(include={"generation"}, exclude_unset=True)
        return settings.model_dump(include=_STOCK_KEYS, exclude_defaults=True) | given

    def to_json(self, *, plots: bool = True) -> dict[str, Any]:
        """The points and every part behind them; a part that does not apply is None.

        With ``plots``, it holds all that ``present.population_plots`` needs.

        Parameters
        ----------
        plots
            Whether to include the curves that the plots draw.
        """
        points = self.reference_points
        parts: dict[str, Any] = {
            "comparison": self.comparison,
            "status": self.status,
            "watershed_area": self.watershed_area,
        }
        if self.habitat_alone:
            parts["habitat_alone"] = self.habitat_alone
        if self.counts_read:
            parts["counts"] = self.counts_read
        return {
            "format_version": FORMAT_VERSION,
            "basis": self.basis,
            "goal_basis": self.goal_basis,
            "reference_points": points.to_json(),
            "conventions": conventions(points.settings),
            "productivity": points.productivity,
            "settings": self.stock_settings,
            "fit": self.fit and self.fit.to_json(plots=plots),
            **{name: part and part.to_json() for name, part in parts.items()},
            "yield_profile": points.yield_profile() if plots else None,
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], findings: Iterable[Finding] = ()) -> Self:
        """The inverse of :meth:`to_json`, which reads a summary's ``population``. No draws.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        findings
            Its findings, which a run saves apart from it.
        """
        used = saved["conventions"]
        settings = PopulationSettings(
            **{"generation": 4} | saved["settings"] | {"upper_fraction": used["upper_fraction"]},
            model=used["model"],
            hilborn=used["smsy"] == "hilborn",
            lognormal_correction=used["lognormal_correction"],
            measurement_allowance=used["measurement_allowance"],
        )
        points = ReferencePoints.from_json(saved["reference_points"], settings)
        fit, both, status, area = (
            saved[part] for part in ("fit", "comparison", "status", "watershed_area")
        )
        alone: Any = saved.get("habitat_alone")
        return cls(
            saved["basis"],
            replace(
                points, productivity=saved["productivity"], saved_profile=saved["yield_profile"]
            ),
            tuple(findings),
            fit and FitSummary.from_json(fit, settings),
            both and ComparisonSummary.from_json(both, settings),
            status and Status.from_json(status),
            area and ReferencePoints.from_json(area, area_settings(settings)),
            alone and ReferencePoints.from_json(alone, settings),
            counts_read=CountsRead.from_json(saved["counts"]) if saved.get("counts") else None,
            rests_on=saved.get("goal_basis"),
        )

    def compact(self) -> Self:
        """The assessment without its draws, which take about a megabyte."""

        def bare(points: ReferencePoints) -> ReferencePoints:
            return replace(points, draws={}, dynamics=None)

        return replace(
            self,
            reference_points=bare(self.reference_points),
            fit=self.fit and self.fit.summary(),
            habitat_alone=self.habitat_alone and bare(self.habitat_alone),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row, with each point and its ``_lower`` and ``_upper`` limits."""
        return self.reference_points.to_frame().assign(**self.basis_cells())

    def basis_cells(self) -> dict[str, str | None]:
        """The goal's basis and its leading warning, for any table that holds the goal."""
        return {"goal_basis": self.goal_basis, "warning": leading_warning(self.findings)}

    def view(self) -> View:
        """Any fit and comparison, the reference points, and any status."""
        fit = self.fit.summary() if self.fit else None
        parts = fit.describe() if fit else []
        if self.counts_read:
            parts.insert(0, str(self.counts_read))
        if self.comparison:
            parts += [
                self.comparison.summary().grid(),
                f"{SOURCES[self.basis]}:" if self.is_fitted else "Used:",
            ]
        return View(
            "Reference points",
            *parts,
            *by_survival(fit.survivals if fit else []),
            *(fit.then_and_now(self.reference_points) if fit and self.is_fitted else ()),
            *self.reference_points.view().parts,
            None if self.basis == "given" else self.basis_in_words,
            *(self.status.view().parts if self.status else ()),
        )

    def plot(self) -> "Figure":
        """Those of the curve, residuals, yield, comparison and status that apply, on one page."""
        return draw(self.to_json())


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


def area_settings(settings: PopulationSettings) -> PopulationSettings:
    """The settings of the watershed-area check, which takes only the life history."""
    return PopulationSettings(life_history=published_history(settings.life_history))
