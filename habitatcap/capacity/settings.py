"""The ``[capacity]`` table of a project file."""

from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from habitatcap.errors import suggest
from habitatcap.results import DEFAULT_SEED
from habitatcap.settings import NotNegative, Positive, Settings

ModelName = Literal[
    "suitability-linear",
    "suitability-area",
    "density-linear",
    "density-area",
    "index-rivers",
    "recommended",
]
MODEL_NAMES: tuple[ModelName, ...] = get_args(ModelName)
Basis = Literal["length", "bank", "area", "usable-area"]
Stage = Literal["parr", "smolts"]

Share = Annotated[float, Field(gt=0, le=1)]


def _fraction(gradient: float) -> float:
    if gradient >= 1:
        raise ValueError(f"a gradient is a fraction: write {gradient:g}% as {gradient / 100:g}.")
    return gradient


Gradient = Annotated[float, Field(gt=0), AfterValidator(_fraction)]


def names_a_file(name: str) -> bool:
    """Whether a species or biostandard is given as a path rather than by name."""
    return name.lower().endswith(".toml") or "/" in name or "\\" in name


def _name_or_path(given: object, info: ValidationInfo) -> object:
    if isinstance(given, Path) or (isinstance(given, str) and names_a_file(given)):
        folder: Path = (info.context or {}).get("folder", Path.cwd())
        return str((folder / Path(given).expanduser()).resolve())
    return given


def _model_name(given: object) -> object:
    name = "-".join(str(given).lower().replace("_", " ").split())
    if name not in MODEL_NAMES:
        raise ValueError(f"there is no model '{given}'. {suggest(name, MODEL_NAMES)}")
    return name


NameOrPath = Annotated[str, Field(min_length=1), BeforeValidator(_name_or_path)]


class Thresholds(Settings):
    """Limits of habitat. One that is left out keeps the species' value."""

    max_gradient: Gradient | None = None
    min_channel_width_m: NotNegative | None = None
    min_mad_m3s: NotNegative | None = None

    def over(self, defaults: "Thresholds") -> "Thresholds":
        """These limits, with ``defaults`` in the place of those that are not set."""
        given = {key: getattr(self, key) for key in Thresholds.model_fields}
        kept = {key: getattr(defaults, key) for key, value in given.items() if value is None}
        return Thresholds(**given | kept)


class RearingSettings(Thresholds):
    """The ``[capacity.rearing]`` table: where juveniles rear, and at what density.

    ``density`` is fish of ``stage`` per km of stream or of bank, or per square metre.
    """

    standard: str | None = None
    density: Positive | None = None
    basis: Basis = "length"
    stage: Stage = "parr"
    parr_to_smolt_survival: Share | None = None
    egg_to_parr_survival: Share | None = None
    egg_to_smolt_survival: Share | None = None
    eggs_per_female: Positive | None = None
    female_share: Share = 0.5

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.standard and self.density:
            raise ValueError("give either standard or density, not both.")
        if self.egg_to_parr_survival and self.egg_to_smolt_survival:
            raise ValueError("give egg_to_parr_survival or egg_to_smolt_survival, not both.")
        if not self.density and (self.basis, self.stage) != ("length", "parr"):
            raise ValueError("basis and stage describe your own density. Give it, or a standard.")
        return self


class CapacitySettings(Settings):
    """Which model and densities to use, and what counts as habitat."""

    model: Annotated[ModelName, BeforeValidator(_model_name)] = "recommended"
    biostandard: NameOrPath | None = None
    stream_biostandards: dict[str, NameOrPath] = Field(default_factory=dict)
    local: bool = False
    max_escapement: Positive | None = None
    stream_max_escapements: dict[str, Positive] = Field(default_factory=dict)
    spawners_per_km: Positive | None = None
    spawners_per_m2: Positive | None = None
    lake_smax: Positive | None = None
    density_cv: Annotated[float, Field(gt=0, le=10)] | None = None
    scaling_factor: Annotated[float, Field(ge=1)] | None = None
    intrinsic_potential: NameOrPath | None = None
    size_by: Literal["channel-width", "mad"] | None = None
    spawning: Thresholds = Thresholds()
    rearing: RearingSettings = RearingSettings()
    draws: int = Field(default=10_000, ge=100, le=100_000)
    seed: int = Field(default=DEFAULT_SEED, ge=0)

    @model_validator(mode="after")
    def _one_source_of_density(self) -> Self:
        if self.has_density and self.biostandard:
            raise ValueError("give either a biostandard or a density of your own, not both.")
        if self.density_cv and not self.has_density:
            raise ValueError("density_cv needs spawners_per_km or spawners_per_m2.")
        if self.local and not (self.biostandard or self.stream_biostandards or self.has_density):
            raise ValueError("local = true needs the biostandard that was measured on this river.")
        return self

    @property
    def has_density(self) -> bool:
        """Whether the user gave a spawner density."""
        return bool(self.spawners_per_km or self.spawners_per_m2)

    def files(self) -> list[Path]:
        """The files that these settings name."""
        named = [self.biostandard, *self.stream_biostandards.values(), self.intrinsic_potential]
        return [Path(name) for name in dict.fromkeys(named) if name and names_a_file(name)]
