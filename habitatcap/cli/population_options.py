"""The options that the population commands share, and the settings that they make."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli.table_options import TABLES, option
from habitatcap.errors import InputError
from habitatcap.results import Estimate

if TYPE_CHECKING:
    from habitatcap.population.reference import ReferencePoints
    from habitatcap.population.settings import PopulationSettings

MODEL, HABITAT, CONVENTIONS = "Model and priors", "Habitat", "Conventions"


def switch(panel: str, flag: str, text: str) -> Any:
    """An option that takes no value."""
    return typer.Option(flag, help=text, rich_help_panel=panel)


Year = Annotated[str | None, option(TABLES, "COL", "The column of years.")]
Spawners = Annotated[str | None, option(TABLES, "COL", "The column of spawners, or a sum: A+B.")]
Cv = Annotated[str | None, option(TABLES, "COL", "The column of each year's spawner CV.")]
By = Annotated[str | None, option(TABLES, "COL", "Treat each name in this column as a stock.")]
Stock = Annotated[str | None, option(TABLES, "NAME", "Use only this stock of a table of many.")]
DropInfilled = Annotated[
    bool, switch(TABLES, "--drop-infilled", "Leave out years marked infilled.")
]

Model = Annotated[
    str | None, option(MODEL, "NAME", "ricker (the default), beverton-holt or hockey-stick.")
]
Survival = Annotated[
    list[float] | None,
    option(MODEL, "FRACTION", "Juvenile-to-adult survival. Repeat it to compare several."),
]

WatershedArea = Annotated[
    float | None, option(HABITAT, "KM2", "Accessible watershed area, for chinook.")
]
LifeHistory = Annotated[
    str | None, option(HABITAT, "stream|ocean", "Chinook life history, which sets productivity.")
]
Alpha = Annotated[
    float | None, option(HABITAT, "A", "Productivity: recruits per spawner at low abundance.")
]
AlphaSd = Annotated[float | None, option(HABITAT, "SD", "The sd of ln alpha.")]
SrepFrom = Annotated[
    str | None,
    option(HABITAT, "NAME", "What stands for Srep: capacity (the default) or capability."),
]
SrepCv = Annotated[float | None, option(HABITAT, "CV", "Uncertainty to add to Srep.")]

Correction = Annotated[
    bool,
    switch(CONVENTIONS, "--lognormal-correction", "Add half the residual variance to ln alpha."),
]
Hilborn = Annotated[bool, switch(CONVENTIONS, "--hilborn", "Use Hilborn's approximate Smsy.")]
UpperFraction = Annotated[
    float | None,
    option(CONVENTIONS, "FRACTION", "The upper benchmark, as a share of Smsy (default 0.8)."),
]


def is_set(value: object) -> bool:
    """Whether an option was given. Zero counts as given."""
    return value is not None and value is not False and value not in ((), [])


def settings_from(
    given: Mapping[str, Any], *, base: Mapping[str, Any] | None = None
) -> "PopulationSettings":
    """The settings among a command's options, laid over ``base``."""
    from habitatcap.population.settings import PopulationSettings

    keys = PopulationSettings.model_fields
    chosen = {key: value for key, value in given.items() if key in keys and is_set(value)}
    inherited = dict(base or {})
    if chosen.keys() & {"alpha", "life_history"}:
        inherited = {key: value for key, value in inherited.items() if not key.startswith("alpha")}
    try:
        return PopulationSettings.parse(inherited | chosen, origin="Check the options")
    except InputError as error:
        named = "|".join(
            rf"{key}\b" if "_" in key else rf"{key}(?=(?:\[\d+\])? is |\.$)" for key in keys
        )
        message = re.sub(rf"\b(?:{named})", lambda key: "--" + key[0].replace("_", "-"), str(error))
        raise InputError(re.sub(r"\[\d+\]", "", message)) from None


@dataclass(frozen=True)
class SavedRun:
    """What the population commands need from a finished run."""

    species: str
    summary: Mapping[str, Any]
    draws: Any

    @classmethod
    def open(cls, folder: Path) -> "SavedRun":
        """The run in ``folder``."""
        from habitatcap import open_run

        run = open_run(folder)
        return cls(run.summary.get("species") or "chinook", run.summary, run.draws)

    @property
    def population(self) -> Mapping[str, Any]:
        """The run's own assessment, if it made one."""
        return self.summary.get("population") or {}

    @property
    def settings(self) -> Mapping[str, Any]:
        """The life history and conventions that the run's project set."""
        return dict(self.population.get("settings", {}))

    def reference_points(self, settings: "PopulationSettings", seed: int) -> "ReferencePoints":
        """The habitat-based points of the run, or an error if it has no spawner capacity."""
        from habitatcap.errors import FitError
        from habitatcap.population.habitat import habitat_reference_points

        saved = self.summary.get(settings.srep_from)
        capacity = Estimate.from_json(saved) if saved else None
        draws = self.draws.get(settings.srep_from, ())
        points = habitat_reference_points(
            capacity, draws, settings, species=self.species, seed=seed
        )
        if "srep" not in points.draws:
            raise FitError(f"{points['srep'].note} See the run's findings.")
        return points
