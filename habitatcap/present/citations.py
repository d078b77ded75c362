"""The sources that one run rests on."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from habitatcap.runs import Run

PARKEN_2002 = "Parken, Irvine, Bailey and Williams (2002), DFO CSAS Research Document 2002/114."
PARKEN_2006 = "Parken, McNicol and Irvine (2006), refitted from their 25 stocks."


def citations(run: "Run") -> list[tuple[str, str]]:
    """What each source was used for, and the source as the species and biostandards give it."""
    models, population = run.models, run.summary["population"] or {}
    species, default = models.species, models.default
    rivers = [each.biostandard for each in (default, *models.others.values()) if each.biostandard]
    spawners = species.spawners if default.origin == "species" else None
    found = [
        ("Gradient strata and the capacity models", PARKEN_2002),
        ("Spawning habitat limits", species.spawning.source),
        ("Spawner density", spawners.source if spawners else ""),
        *((f"The {river.name} biostandard", river.source) for river in rivers),
        ("Juvenile density", models.rearing_standard.source if models.rearing_standard else ""),
        ("Productivity", population.get("productivity")),
        ("Watershed-area check", population.get("watershed_area") and PARKEN_2006),
    ]
    return [(use, source) for use, source in found if source]
