"""What later commands take from a finished run: its points, and its stock ready to project."""

from dataclasses import replace
from typing import Protocol

from habitatcap.errors import FitError, InputError
from habitatcap.population.assessment import Assessment
from habitatcap.population.projection.low_flows import RiverChange
from habitatcap.population.projection.simulation import Simulation
from habitatcap.population.reference_points.habitat_estimate import HabitatEstimate
from habitatcap.population.reference_points.points import Dynamics, ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import DEFAULT_SEED


class AssessedRun(Protocol):
    """A :class:`~habitatcap.Run`, as far as reference points, status and projections need it."""

    @property
    def species(self) -> str:
        """The species' name."""

    @property
    def seed(self) -> int:
        """The seed of its draws."""

    @property
    def habitat_estimate(self) -> HabitatEstimate:
        """What its habitat says of the stock's size."""

    @property
    def population(self) -> Assessment | None:
        """The run's own assessment, if it made one."""


def habitat_points(
    habitat: HabitatEstimate, settings: PopulationSettings, seed: int
) -> ReferencePoints:
    """The points from habitat, or an error if it has none."""
    points = habitat.reference_points(settings, seed)
    if "srep" not in points.draws:
        raise FitError(f"{points['srep'].note} See the run's findings.")
    return points


def points_of_run(run: AssessedRun, seed: int = DEFAULT_SEED) -> ReferencePoints:
    """The run's own points. A saved run keeps no draws of habitat's, so they are made again.

    They are the same draws, unless another ``seed`` than the default is given.
    """
    assert run.population
    own = run.population.reference_points
    if run.population.basis != "habitat":
        return own
    if seed != DEFAULT_SEED:
        return habitat_points(run.habitat_estimate, own.settings, seed)
    return replace(
        habitat_points(run.habitat_estimate, own.settings, run.seed), estimates=own.estimates
    )


def run_simulation(
    run: AssessedRun,
    settings: PopulationSettings,
    *,
    share_open: float = 1.0,
    river: RiverChange | None = None,
) -> Simulation:
    """A run's stock, ready to project under any change to its ``river``.

    ``share_open`` is the part of its capacity that an assumed passability leaves. It shrinks
    habitat's curve. A fitted curve is of the river as it really is, and stays.
    """
    if (stock := run.population) is None:
        raise FitError(
            f"There is no curve to project, since no productivity is known for {run.species}. "
            "Run it again with `population.alpha`, or with a series of spawners and recruits."
        )
    if stock.basis != "habitat" and stock.outset is None:
        raise InputError(
            "This run has no saved draws of its stock-recruit fit, which habitatcap 0.1 did not "
            "keep. Run its project.toml again, and then simulate it."
        )
    points = replace(points_of_run(run), settings=settings)
    if stock.basis == "habitat" and points.dynamics:
        if not share_open > 0:
            raise FitError(
                "At the assumed passability no fish get in, so there is none to project."
            )
        log_alpha, beta = points.dynamics
        points = replace(points, dynamics=Dynamics(log_alpha, beta / share_open))
    return Simulation(points, stock.outset, stock.counts, species=run.species, river=river)
