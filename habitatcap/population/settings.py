"""The ``[population]`` table of a project. Each key is also a flag of ``stock-recruit``."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from habitatcap.capacity.abundance.fitted_populations import LifeHistory
from habitatcap.capacity.catalogue import generation_of
from habitatcap.capacity.species import Species
from habitatcap.errors import listing
from habitatcap.io.records.returns import parse_ages
from habitatcap.io.references import TablePath
from habitatcap.population.stock_recruit.priors import Prior
from habitatcap.settings import InputPath, Positive, Settings

CurveName = Literal["ricker", "beverton-holt", "hockey-stick"]

#: For some settings, those that make no sense beside them, and those that need them.
_EXCLUDES = {
    "time_varying": ("state_space", "ar1", "compare_curves"),
    "state_space": (
        *("recruits", "recruit_cv", "recruit_table", "covariate", "exclude_year", "survival"),
        *("weighted", "measurement_allowance", "compare_curves"),
    ),
    "smax_prior": ("beta_prior",),
}
_NEEDED_BY = {
    "time_varying": ("walk_prior",),
    "state_space": ("harvest", "harvest_cv", "first_residual_sd"),
}


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else (given,)


def _hyphenated(given: Any) -> Any:
    return "-".join(given.lower().replace("_", " ").split()) if isinstance(given, str) else given


def _life_history(given: Any) -> Any:
    return _hyphenated(given).removesuffix("-type") if isinstance(given, str) else given


def _years(given: Any) -> Any:
    """Years and spans of years, such as ``"1975-1990, 1996"``, one by one; or ``"all"``."""
    if [str(each).strip().lower() for each in _listed(given)] == ["all"]:
        return "all"
    years: list[int] = []
    for part in ",".join(map(str, given if isinstance(given, range) else _listed(given))).split(
        ","
    ):
        span = re.fullmatch(r"\s*(?:(\d{4})\s*(?:(?:-|\u2013|to)\s*(\d{4}))?)?\s*", part)
        if not span or (span[2] and span[2] < span[1]):
            raise ValueError(f"'{part}' is not a year or a span of years, such as 1975-1990.")
        years += range(int(span[1]), int(span[2] or span[1]) + 1) if span[1] else ()
    return years


def _readable_prior(text: str) -> str:
    Prior.parse(text)
    return text


def _ages(given: Any) -> str:
    """Shares by age as text, which a project file can keep."""
    shares = parse_ages(given if isinstance(given, Mapping) else str(given))
    return ",".join(f"{age}={share}" for age, share in shares.items())


def _number_as_text(given: Any) -> Any:
    return str(given) if isinstance(given, float | int) else given


#: Shares of a brood by total age, as ``"4=0.7,5=0.3"`` or a mapping.
Ages = Annotated[str, BeforeValidator(_ages)]
_ColumnOrNumber = Annotated[str, BeforeValidator(_number_as_text)]
_OneOrMore = BeforeValidator(_listed)
_AnySpelling = BeforeValidator(_hyphenated)
_PriorText = Annotated[str, AfterValidator(_readable_prior)]
_Fraction = Annotated[float, Field(gt=0, le=1)]
_Productivity = Annotated[float, Field(gt=0, le=1e9)]


class PopulationSettings(Settings):
    """Tables, model, priors and conventions. Every setting is optional.

    Attributes
    ----------
    escapement, recruit_table, covariate_table, sheet, recruit_sheet, covariate_sheet
        A project's tables of spawners, recruits and covariates, and their sheets.
    header_row, missing, date_order, columns, age_notation
        How the table of spawners is written, as for :class:`habitatcap.io.reading.Layout`; and
        whether ages such as 3.1 are ``european`` or ``gilbert-rich``.
    counts_are, expansion
        Whether the counts are an ``escapement`` or an ``index``, where the table does not say so
        rightly; and the spawners that each fish or redd of an index stands for.
    year, spawners, recruits, cv, recruit_cv
        Columns, where their names are not obvious. A count may be a sum, such as ``"A+B"``.
    harvest, harvest_cv, ages
        For a state-space fit, the column of catch and its CV; either CV may be one number. And
        shares by total age, such as ``"4=0.7,5=0.3"``, for that fit or a projection.
    lag, covariate
        The years from spawning to the count of recruits; and covariates as ``"COLUMN:LAG"``.
    stock, where, exclude, exclude_year, drop_infilled
        The stock, rows and brood years to use.
    model, ar1, weighted, max_alpha
        The curve; whether its residuals follow an AR(1), and years are weighted by their CVs; and
        a cap on recruits per spawner.
    time_varying, state_space
        Whether productivity follows a random walk; or spawners and harvest are counted with error.
    together, compare_curves
        Whether to fit all covariates and not the best by AICc, and to rank all three curves.
    alpha_prior, beta_prior, smax_prior, sigma_prior, walk_prior, phi_prior, estimate
        Priors, such as ``"lognormal:5,0.5"``, or for phi ``"uniform"``; and the estimate to report.
    first_residual_sd
        In a state-space fit, the prior sd of the residual before the first brood; by default sigma.
    stage, survival
        Whether recruits are adults or juveniles, and the shares of juveniles that return.
    life_history, alpha, alpha_sd
        Productivity: chinook's by life history, or recruits per spawner and the sd of its log.
    srep_from, srep_cv, basis
        Whether Srep has its own fitted relation or is one of the totals; a CV to add to it; and
        whether the points rest on habitat, the series, or both.
    healthy_years, harvest_rate
        The years when the river was healthy, or ``"all"``, whose counts then set its goal; and the
        share of each run that was caught.
    sgen, smsy, whole_unit
        Adopted benchmarks; and whether the counts are of a whole conservation unit.
    steady_productivity
        Whether a projection holds the fitted productivity fixed, in place of letting it drift.
    lognormal_correction, measurement_allowance, hilborn, upper_fraction, generation
        Conventions: add half the residual variance to ln alpha; first take the CVs from it; use
        Hilborn's Smsy; the upper benchmark as a share of Smsy; and the years in a generation, by
        default those of the species.
    """

    # The tables, and what to read from them.
    escapement: TablePath | None = None
    recruit_table: InputPath | None = None
    covariate_table: InputPath | None = None
    sheet: str | None = None
    recruit_sheet: str | None = None
    covariate_sheet: str | None = None
    header_row: Annotated[int, Field(ge=0)] | None = None
    missing: Annotated[tuple[str | int, ...], _OneOrMore] = ()
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    columns: dict[str, str] | tuple[str, ...] = ()
    age_notation: Annotated[Literal["european", "gilbert-rich"], _AnySpelling] | None = None
    year: str | None = None
    spawners: str | None = None
    recruits: str | None = None
    cv: _ColumnOrNumber | None = None
    recruit_cv: str | None = None
    harvest: str | None = None
    harvest_cv: _ColumnOrNumber | None = None
    ages: Ages | None = None
    lag: Annotated[int, Field(ge=0, le=20)] | None = None
    covariate: Annotated[tuple[str, ...], _OneOrMore] = ()
    stock: str | None = None
    where: Annotated[tuple[str, ...], _OneOrMore] = ()
    exclude: Annotated[tuple[str, ...], _OneOrMore] = ()
    exclude_year: Annotated[tuple[int, ...], _OneOrMore] = ()
    drop_infilled: bool = False
    counts_are: Annotated[Literal["escapement", "index"], _AnySpelling] | None = None
    expansion: Annotated[float, Field(gt=0, le=1e6)] | None = None

    # The fit.
    model: Annotated[CurveName, _AnySpelling] = "ricker"
    ar1: bool = False
    weighted: bool = False
    time_varying: bool = False
    state_space: bool = False
    together: bool = False
    compare_curves: bool = False
    max_alpha: _Productivity | None = None
    alpha_prior: _PriorText | None = None
    beta_prior: _PriorText | None = None
    smax_prior: _PriorText | None = None
    sigma_prior: _PriorText | None = None
    walk_prior: _PriorText | None = None
    phi_prior: Literal["uniform"] | None = None
    first_residual_sd: Annotated[float, Field(gt=0, le=100)] | None = None
    estimate: Literal["auto", "likelihood", "posterior"] = "auto"
    stage: Literal["adults", "juveniles"] | None = None
    survival: Annotated[tuple[_Fraction, ...], _OneOrMore] = ()

    # From habitat to reference points.
    life_history: Annotated[LifeHistory, BeforeValidator(_life_history)] | None = None
    alpha: _Productivity | None = None
    alpha_sd: Annotated[float, Field(ge=0, le=3)] | None = None
    srep_from: Literal["fitted", "capacity", "capability"] = "fitted"
    srep_cv: Annotated[float, Field(ge=0, le=10)] | None = None
    basis: Literal["combined", "data", "habitat"] = "combined"
    healthy_years: Annotated[tuple[int, ...] | Literal["all"], BeforeValidator(_years)] = ()
    harvest_rate: Annotated[float, Field(ge=0, le=0.95)] | None = None
    sgen: Positive | None = None
    smsy: Positive | None = None
    whole_unit: bool = False
    steady_productivity: bool = False

    # Conventions, on which agencies differ.
    lognormal_correction: bool = False
    measurement_allowance: bool = False
    hilborn: bool = False
    upper_fraction: _Fraction = 0.8
    generation: Annotated[int, Field(ge=1, le=20)] = 4

    @model_validator(mode="after")
    def _refuse_contradictions(self) -> Self:
        problems = {
            "`sgen` is above `smsy`. Check whether they are swapped.": (
                self.sgen and self.smsy and self.sgen > self.smsy
            ),
            "`hilborn` is an approximation for the Ricker curve only. Leave it out.": (
                self.hilborn and self.model != "ricker"
            ),
            "`measurement_allowance` reduces `lognormal_correction`, so set that too.": (
                self.measurement_allowance and not self.lognormal_correction
            ),
            "`survival` turns juveniles into adults, but `stage` says that recruits are adults.": (
                self.survival and self.stage == "adults"
            ),
            "recruits and covariates need spawners. Name their table with `escapement`.": (
                (self.recruit_table or self.covariate_table) and not self.escapement
            ),
            "`header_row`, `missing`, `date_order` and `columns` say how to read `escapement`. "
            "Name that table, or for another, set these keys beside its path in a project file.": (
                not self.escapement
                and (self.header_row or self.missing or self.date_order or self.columns)
            ),
            "`covariate_table` is given, so name at least one of its columns with `covariate`.": (
                self.covariate_table and not self.covariate
            ),
            "`state_space` and `smax_prior` are for the Ricker curve only. Leave out `model`.": (
                (self.state_space or self.smax_prior) and self.model != "ricker"
            ),
            "`phi_prior` is of the autocorrelation, so add `ar1` or `state_space`.": (
                self.phi_prior and not (self.ar1 or self.state_space)
            ),
            "This fit has only a posterior. Leave out `estimate`.": (
                (self.time_varying or self.state_space) and self.estimate == "likelihood"
            ),
        }
        for problem, applies in problems.items():
            if applies:
                raise ValueError(problem)
        for name, others in _EXCLUDES.items():
            if getattr(self, name) and (clash := self._named(others)):
                raise ValueError(f"`{name}` cannot be used with {clash}. Leave one out.")
        for name, others in _NEEDED_BY.items():
            if not getattr(self, name) and (unused := self._named(others)):
                raise ValueError(f"Without `{name}`, there is no use for {unused}. Add it.")
        return self

    def _named(self, keys: tuple[str, ...]) -> str:
        """Those of some keys that are set, as a message names them."""
        return listing([f"`{key}`" for key in keys if getattr(self, key)])

    def for_species(self, species: Species | str | None, life_history: str | None = None) -> Self:
        """The settings with the species' own generation, unless one was given.

        Parameters
        ----------
        species, life_history
            The fish, which may be named.
        """
        if "generation" in self.model_fields_set:
            return self
        years = generation_of(species, life_history or self.life_history)
        return self.model_copy(update={"generation": years or self.generation})

    @property
    def srep_total(self) -> str:
        """The total that stands for Srep where no fitted relation does."""
        return "capability" if self.srep_from == "capability" else "capacity"

    @property
    def is_weighted(self) -> bool:
        """Whether years are weighted: on request, or because a CV column has no other use."""
        named = bool(self.cv or self.recruit_cv) and not self.state_space
        return self.weighted or (named and not self.measurement_allowance)

    @property
    def uses_cvs(self) -> bool:
        """Whether the fit needs each year's CV."""
        return self.is_weighted or self.measurement_allowance
