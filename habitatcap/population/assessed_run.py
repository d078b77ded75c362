"""What later commands take from a finished run: its points, and its stock ready to project."""

from dataclasses import replace
from typing import Protocol

from habitatcap.errors import FitError, InputError
from habitatcap.population.assessment import Assessment
from habitatcap.population.goal_warnings import goal_warnings
from habitatcap.population.projection.low_flows import RiverChange
from habitatcap.population.projection.simulation import Simulation
from habitatcap.population.reference_points.habitat_estimate import HabitatEstimate
from habitatcap.population.reference_points.points import Dynamics, ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import DEFAULT_SEED, Finding, collecting, report, warn


class AssessedRun(Protocol):
    """A :class:`~habitatcap.Run`, as far as reference points, status and projections need it."""

    @property
    def species(self) -> str:
        """The species' name."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Its guesses and cautions."""

    @property
    def seed(self) -> int:
        """The seed of its draws."""

    @property
    def habitat_estimate(self) -> HabitatEstimate:
        """What its habitat says of the stock's size."""

    @property
    def population(self) -> Assessment | None:
        """The run's own assessment, if it made one."""


def report_goal_warnings(run: AssessedRun) -> None:
    """Repeat a run's warnings about its goal, and say if the run is out of date."""
    report(*goal_warnings(run.findings))
    abundance = run.habitat_estimate.abundance
    if abundance and abundance.years and abundance.basis is None:
        message = (
            "Release 0.2.0 made this run, and let its counts set their own goal. If the river is "
            "depleted, that goal is too low. Run its project.toml again."
        )
        warn("baseline-shifted", message)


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
    if run.population.is_fitted:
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
    if stock.is_fitted and stock.outset is None:
        raise InputError(
            "This run has no saved draws of its stock-recruit fit, which habitatcap 0.1 did not "
            "keep. Run its project.toml again, and then simulate it."
        )
    own = stock.reference_points.settings
    points = replace(
        points_of_run(run), settings=settings.model_copy(update={"generation": own.generation})
    )
    if not stock.is_fitted and points.dynamics:
        if not share_open > 0:
            raise FitError(
                "At the assumed passability no fish get in, so there is none to project."
            )
        log_alpha, beta = points.dynamics
        points = replace(points, dynamics=Dynamics(log_alpha, beta / share_open))
    with collecting() as found:
        report_goal_warnings(run)
        stock.report_hatchery_fish()
    return Simulation(
        points, stock.outset, stock.counts, tuple(found), run.species, river, stock.goal_basis
    )
