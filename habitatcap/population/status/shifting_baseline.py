"""Saying when a river's own counts have lowered its goals, and bettered its status with them."""

from habitatcap.capacity.abundance.basin_abundance import FAR_BELOW, BasinAbundance
from habitatcap.population.assessment import Assessment
from habitatcap.population.reference_points.points import ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status.assess_status import (
    SALMON_ZONES,
    STEELHEAD_ZONES,
    Status,
    assess_status,
)
from habitatcap.results import collecting, note, readable, warn


def without_counts(assessment: Assessment) -> ReferencePoints | None:
    """The points from habitat alone, if counts or recruits have changed them."""
    comparison = None if assessment.basis == "habitat" else assessment.comparison
    return assessment.habitat_alone or (comparison.habitat if comparison else None)


def check_status(status: Status, alone: ReferencePoints, settings: PopulationSettings) -> None:
    """Warn if the latest zone is worse against habitat ``alone``, or a green year is red."""
    if not alone["smsy"].estimate > 0:
        return
    with collecting():  # Its cautions are those of the status itself.
        strict = assess_status(
            list(status.years),
            [year.escapement for year in status.years.values()],
            settings,
            sgen=alone["sgen"],
            smsy=alone["smsy"],
            target=alone["target"],
        )
    is_steelhead = status.species == "steelhead"
    field, zones = ("steelhead_zone", STEELHEAD_ZONES) if is_steelhead else ("zone", SALMON_ZONES)
    rated = [year for year, one in status.years.items() if getattr(one, field)]
    for year in reversed(rated):
        zone, by_habitat = (getattr(each.years[year], field) for each in (status, strict))
        steps = zones.index(zone) - zones.index(by_habitat)
        if steps >= (1 if year == rated[-1] else 2):
            sgen, smsy = (readable(alone[name].estimate) for name in ("sgen", "smsy"))
            message = (
                f"Status is {zone} in {year} only because the river's own counts lowered its "
                f"benchmarks. Against habitat alone (Sgen {sgen}, Smsy {smsy}) it is {by_habitat}. "
                "If the river is depleted, go by that, or name the years when it was healthy."
            )
            warn("baseline-shifted", message, "healthy_years, basis")
            return


def report_counts(abundance: BasinAbundance | None) -> None:
    """Say that a finished run's goals rest on its counts, and warn if those lowered them far."""
    if not (abundance and abundance.alone):
        return
    before, after = abundance.alone.srep.median, abundance.srep.median
    message = (
        f"The run's counts moved Srep from habitat's {readable(before)} to {readable(after)}. A "
        "depleted river's counts lower its own goal. If this one is depleted, run it again with "
        "the years when it was healthy, or with habitat as its basis."
    )
    if before > FAR_BELOW * after:
        warn("counts-below-habitat", message)
    else:
        note("counts-used", message)
