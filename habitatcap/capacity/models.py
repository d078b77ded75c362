"""From a species and settings to the models of a run, with every borrowing stated."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Literal, Self

from pydantic import Field

from habitatcap.capacity.abundance.basin_abundance import BasinAbundance
from habitatcap.capacity.abundance.fitted_populations import (
    LifeHistory,
    Populations,
    fitted_populations,
)
from habitatcap.capacity.allocation.fitted_shape import FittedShape
from habitatcap.capacity.biostandards.biostandard import SCALES, Biostandard, Measures, Scale
from habitatcap.capacity.biostandards.published import (
    PublishedModel,
    largest_factor,
    suitability_curve,
)
from habitatcap.capacity.biostandards.reach_model import (
    BORROWED_CURVE_WEIGHT,
    LOCAL_CURVE_WEIGHT,
    RecommendedModel,
    Shape,
    measured_factors,
)
from habitatcap.capacity.catalogue import (
    bundled_biostandards,
    load_biostandard,
    load_potential_curves,
    load_species,
)
from habitatcap.capacity.habitat.potential_curves import PotentialCurves
from habitatcap.capacity.habitat.reaches import Reaches
from habitatcap.capacity.settings import MODEL_NAMES, CapacitySettings, ModelName
from habitatcap.capacity.species import RearingStandard, Species
from habitatcap.capacity.spread import Spread, geometric_mean
from habitatcap.errors import InputError, suggest
from habitatcap.io.names import simplified
from habitatcap.settings import Settings

INDEX_SPECIES = "chinook"
#: The river whose data the report trusts most. It serves the published models by default.
DEFAULT_RIVER = "nicola"
#: The only river whose scaling factors were measured at the scale of the predictions.
SCALING_RIVER = "lower-shuswap"

Origin = Literal["index rivers", "biostandard", "species", "user", "none"]


class ModelSet(Settings):
    """Every model that one source of densities supports, and whose figures each one uses.

    With ``from_populations``, the recommended model takes no density from the ``origin``.
    """

    origin: Origin
    biostandard: Biostandard | None = None
    recommended: RecommendedModel | None = None
    from_populations: bool = False
    index_rivers: RecommendedModel | None = None
    published: dict[str, PublishedModel] = Field(default_factory=dict)
    curve_from: str | None = None
    scaling_from: str | None = None

    def get(self, name: ModelName) -> RecommendedModel | PublishedModel | None:
        """The model, if these densities support it."""
        by_reach = {"recommended": self.recommended, "index-rivers": self.index_rivers}
        return by_reach.get(name) or self.published.get(name)

    def curve_of(self, name: ModelName) -> str | None:
        """The river whose suitability curve a model uses, if it uses one."""
        model = self.get(name)
        curve = model.shape.curve if isinstance(model, RecommendedModel) else model and model.curve
        return self.curve_from if curve else None


class CapacityModels(Settings):
    """All that :func:`estimate_capacity` needs besides the segments. It refers to no file.

    ``others`` holds a set for each value of ``settings.stream_biostandards``. A finished run also
    saves its abundance here as ``level``, with the fitted ``shape``. They go with the ``level``
    column of its segments.
    """

    format_version: Literal[1, 2] = 1
    species: Species
    settings: CapacitySettings
    default: ModelSet
    others: dict[str, ModelSet] = Field(default_factory=dict)
    rearing_standard: RearingStandard | None = None
    life_history: LifeHistory | None = None
    level: BasinAbundance | None = None
    shape: FittedShape | None = None
    potential_curves: PotentialCurves | None = None

    @property
    def has_level(self) -> bool:
        """Whether the recommended model has an abundance. That of format 1 is only a density."""
        return self.format_version > 1 and self.default.recommended is not None

    @property
    def chosen_level(self) -> BasinAbundance | None:
        """The saved abundance, if the chosen model is the one that has it."""
        return self.level if self.settings.model == "recommended" else None

    def to_json(self) -> dict[str, Any]:
        """The models as plain values."""
        return self.model_dump(mode="json")

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        return cls.parse(saved, origin="The saved capacity models")


def choose_models(
    species: str | Species = INDEX_SPECIES,
    settings: CapacitySettings | None = None,
    *,
    life_history: LifeHistory | None = None,
) -> CapacityModels:
    """Read the species and biostandards, and check that they support what the settings ask.

    Parameters
    ----------
    species
        A name, a species file, or a loaded species.
    settings
        The ``[capacity]`` table of a project; by default, the recommended model.
    life_history
        Of chinook: ``"stream"``, ``"ocean"`` or ``"mixed"``. By default it is inferred from place.

    Returns
    -------
    CapacityModels
        What :func:`estimate_capacity` takes beside the segments.
    """
    settings = settings or CapacitySettings()
    fish = species if isinstance(species, Species) else load_species(species)
    fitted = _populations_for(fish, settings)
    default = _default_set(fish, settings)
    if fitted:
        is_given = settings.biostandard or settings.has_density
        if not is_given and fish.takes_total_from == "populations":
            default = _as_relative(fitted, default, settings)
        is_current = fish.total_from == "populations"
        fish = _with_rearing_standards(
            fish, fitted, first=settings.model == "recommended" and is_current
        )
    named = dict.fromkeys(settings.stream_biostandards.values())
    models = CapacityModels(
        format_version=2,
        species=fish,
        settings=settings,
        default=default,
        others={name: _river_set(_biostandard_for(fish, name), settings) for name in named},
        rearing_standard=_rearing_standard(fish, settings),
        life_history=life_history,
        potential_curves=load_potential_curves(fish, settings.intrinsic_potential),
    )
    _check_model_is_supported(models)
    _check_life_stages(models)
    return models


def _populations_for(species: Species, settings: CapacitySettings) -> Populations | None:
    """The species' own fitted populations, if they have all that they need."""
    fitted = fitted_populations(species.name)
    needs_lake = fitted is not None and fitted.needs_lake
    if settings.lake_smax and not needs_lake:
        raise InputError(f"`lake_smax` is for sockeye, and the species is {species.name}.")
    if not fitted or fitted.species != species.name.casefold():
        if species.total_from == "populations":
            raise InputError(
                f'The {species.name} file says total_from = "populations", but none of that name '
                "were fitted. Keep the name of the species that it was copied from, or give "
                'total_from = "density" and a [spawners] table.'
            )
        return None
    return None if needs_lake and not settings.lake_smax else fitted


def _as_relative(fitted: Populations, each: ModelSet, settings: CapacitySettings) -> ModelSet:
    """``each`` with a recommended model that only shares out the fitted populations' abundance."""
    general = general_model()
    model = RecommendedModel(
        shape=general.shape if fitted.species == INDEX_SPECIES else Shape(),
        scaling_factor=general.scaling_factor,
        scaling_spread=general.scaling_spread,
    )
    changes = {"recommended": _with_user_scaling(model, settings), "from_populations": True}
    return each.model_copy(update=changes)


def _with_rearing_standards(species: Species, fitted: Populations, *, first: bool) -> Species:
    """The species with the fitted standards too: as its default, if they come ``first``."""
    own, refitted = species.rearing_standards, fitted.rearing_standards
    both = (*refitted, *own) if first else (*own, *refitted)
    by_name = {standard.name: standard for standard in both}
    return species.model_copy(update={"rearing_standards": tuple(by_name.values())})


def _default_set(species: Species, settings: CapacitySettings) -> ModelSet:
    if settings.biostandard:
        return _river_set(_biostandard_for(species, settings.biostandard), settings)
    if settings.has_density:
        return _user_set(species, settings)
    if species.spawners:
        return _species_set(species, settings)
    if species.name != INDEX_SPECIES:
        return ModelSet(origin="none")
    nicola = _river_set(load_biostandard(DEFAULT_RIVER), settings)
    general = _with_user_scaling(general_model(), settings)
    return nicola.model_copy(update={"origin": "index rivers", "index_rivers": general})


@cache
def general_model() -> RecommendedModel:
    """The reach model of the ten index rivers together."""
    return RecommendedModel.pooled(bundled_biostandards())


def _biostandard_for(species: Species, name: str) -> Biostandard:
    river = load_biostandard(name)
    if simplified(river.species) not in map(simplified, species.names):
        raise InputError(
            f"The {river.name} biostandard holds {river.species} densities, which say nothing of "
            f"{species.name}. Use `species={river.species!r}`, leave out the biostandard, "
            f"calibrate one for {species.name}, or set capacity.spawners_per_km."
        )
    is_index = simplified(species.name) == INDEX_SPECIES
    return river.model_copy(update={"species": INDEX_SPECIES if is_index else species.name})


def _river_set(river: Biostandard, settings: CapacitySettings) -> ModelSet:
    """A river's models. Only chinook borrow a curve, a scaling factor or a shape."""
    is_index = river.species == INDEX_SPECIES
    has_curve = any(measures and measures.curve for measures in (river.linear, river.area))
    stand_in = load_biostandard(river.stand_in or DEFAULT_RIVER) if is_index else None
    stand_in = None if has_curve else stand_in
    scaler = load_biostandard(SCALING_RIVER) if is_index and not measured_factors(river) else river
    general = general_model()
    if not is_index:
        general = RecommendedModel(density_spread=general.density_spread)

    def by_reach(borrowed_weight: float) -> RecommendedModel | None:
        if not river.linear:
            return None
        weight = LOCAL_CURVE_WEIGHT if settings.local else borrowed_weight
        model = general.for_river(river, local=settings.local, curve_weight=weight)
        return _with_user_scaling(model, settings)

    return ModelSet(
        origin="biostandard",
        biostandard=river,
        recommended=by_reach(0),
        index_rivers=by_reach(BORROWED_CURVE_WEIGHT),
        published=dict(_published(river, stand_in, scaler, settings)),
        curve_from=river.name if has_curve else stand_in and stand_in.name,
        scaling_from=scaler.name if measured_factors(scaler) else None,
    )


def _published(
    river: Biostandard,
    stand_in: Biostandard | None,
    scaler: Biostandard,
    settings: CapacitySettings,
    spread: Spread | None = None,
) -> Iterator[tuple[str, PublishedModel]]:
    strata = Reaches.surveyed(river)
    width = strata.mean(strata.width_m)

    def model(scale: Scale, measures: Measures, *, for_curve: bool) -> PublishedModel:
        factor = largest_factor(scaler, scale, for_curve=for_curve)
        return PublishedModel(
            scale=scale,
            density=measures.density,
            curve=suitability_curve(river, stand_in, scale) if for_curve else None,
            mean_width_m=None if math.isnan(width) else width,
            scaling_factor=settings.scaling_factor or max(factor or 1, 1),
            density_spread=spread,
        )

    for scale in SCALES:
        if measures := river.on(scale):
            yield f"density-{scale}", model(scale, measures, for_curve=False)
            if suitability_curve(river, stand_in, scale):
                yield f"suitability-{scale}", model(scale, measures, for_curve=True)


def _species_set(species: Species, settings: CapacitySettings) -> ModelSet:
    """An even density from the species file."""
    assert species.spawners
    measured = species.spawners.per_km
    spread = general_model().density_spread
    note = f"Covers the variation between rivers. None is published for {species.name}, so that "
    note += "of the chinook index rivers stands in."
    if len(measured) > 2:
        spread = Spread.of_next(measured)
        note = f"Covers the variation between the {len(measured)} rivers measured."
    density = geometric_mean(measured)
    river = Biostandard(name=species.name, species=species.name, linear=Measures(density=density))
    model = RecommendedModel(density=density, density_spread=spread, interval_note=note)
    return ModelSet(
        origin="species",
        recommended=_with_user_scaling(model, settings),
        index_rivers=_with_user_scaling(model, settings),
        published=dict(_published(river, None, river, settings)),
    )


def _user_set(species: Species, settings: CapacitySettings) -> ModelSet:
    """The user's density, taken as it is: per km where that is given, else per square metre."""
    per_km, per_m2, cv = settings.spawners_per_km, settings.spawners_per_m2, settings.density_cv
    linear, area = (Measures(density=value) if value else None for value in (per_km, per_m2))
    river = Biostandard(name="your density", species=species.name, linear=linear, area=area)
    spread = Spread(log_sd=math.sqrt(math.log1p(cv**2))) if cv else None
    lacking = "Covers width error only" if not per_km else "No interval"
    model = RecommendedModel(
        density=per_km or 1000 * (per_m2 or 0),
        shape=Shape() if per_km else Shape(width_exponent=1),
        density_spread=spread,
        density_error="your density",
        interval_note="Covers the error that you gave for your density."
        if cv
        else f"{lacking}: the error of your density is not known. Set capacity.density_cv.",
    )
    return ModelSet(
        origin="user",
        recommended=_with_user_scaling(model, settings),
        index_rivers=_with_user_scaling(model, settings),
        published=dict(_published(river, None, river, settings, spread)),
    )


def _with_user_scaling(model: RecommendedModel, settings: CapacitySettings) -> RecommendedModel:
    given = {"scaling_factor": settings.scaling_factor, "scaling_spread": None}
    return model.model_copy(update=given) if settings.scaling_factor else model


def _rearing_standard(species: Species, settings: CapacitySettings) -> RearingStandard | None:
    rearing = settings.rearing
    known = {standard.name: standard for standard in species.rearing_standards}
    if rearing.density:
        return RearingStandard(
            name="your density",
            basis=rearing.basis,
            stage=rearing.stage,
            density=(rearing.density,),
            source="capacity.rearing.density",
        )
    if rearing.standard and rearing.standard not in known:
        fix = suggest(rearing.standard, known) or "Set capacity.rearing.density instead."
        raise InputError(f"{species.name} has no rearing standard '{rearing.standard}'. {fix}")
    return known.get(rearing.standard or next(iter(known), ""))


def _check_model_is_supported(models: CapacityModels) -> None:
    name = models.settings.model
    for each in (models.default, *models.others.values()):
        if each.origin == "none" and each.get(name) is None and models.others:
            raise InputError(
                f"{models.species.name} has no density for the streams that stream_biostandards "
                "leaves out. Set capacity.biostandard or capacity.spawners_per_km as well."
            )
        if each.origin != "none" and each.get(name) is None:
            offered = ", ".join(name for name in MODEL_NAMES[::-1] if each.get(name))
            raise InputError(f"{unsupported(name, each, models.species)} Choose from: {offered}.")


def unsupported(name: ModelName, each: ModelSet, species: Species) -> str:
    """Why a set of densities cannot give a model."""
    if each.origin == "none" and name == "recommended" and fitted_populations(species.name):
        return (
            f"The number of {species.name} is set by the lake that rears them. Give its Smax from "
            "photosynthetic rate with `lake_smax`, or set capacity.spawners_per_km."
        )
    if each.origin == "none":
        return (
            f"No spawner density is published for {species.name}, and another species' would "
            "mislead. Set capacity.spawners_per_km, or calibrate a biostandard."
        )
    needs = "a density per square metre" if name.endswith("area") else "a density per km"
    owner = f"The {each.biostandard.name} biostandard" if each.biostandard else "The data"
    needs = "a suitability curve" if name.startswith("suitability") else needs
    return f"{owner} for {species.name} cannot give the {name} model, which needs {needs}."


def _check_life_stages(models: CapacityModels) -> None:
    rearing, species, standard = models.settings.rearing, models.species, models.rearing_standard
    if rearing.density and not (species.rearing or rearing.max_gradient):
        raise InputError(f"{species.no_rearing_reason} Or set capacity.rearing.max_gradient too.")
    if not (rearing.egg_to_parr_survival or rearing.egg_to_smolt_survival):
        return
    start = "To say which life stage limits the watershed, also set capacity.rearing."
    if standard is None:
        raise InputError(f"{start}density: none is published for {species.name}.")
    if not (rearing.eggs_per_female or species.fecundity):
        raise InputError(f"{start}eggs_per_female: the {species.name} file has none.")
    stage = "parr" if rearing.egg_to_parr_survival else "smolts"
    converts = rearing.parr_to_smolt_survival or standard.parr_to_smolt_survival
    if stage != standard.stage and not converts:
        raise InputError(f"{start}parr_to_smolt_survival: the density is of {standard.stage}.")
