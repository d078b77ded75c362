"""Juvenile abundance from electrofishing and snorkel surveys."""

from typing import TYPE_CHECKING

from habitatcap.io.records.juvenile_tables import SurveyReading
from habitatcap.lazy import on_first_use
from habitatcap.surveys.sampling import Convergence

if TYPE_CHECKING:
    from habitatcap.surveys.juveniles.ages import AgeCounts, count_by_age
    from habitatcap.surveys.juveniles.detection import Detection, estimate_detection
    from habitatcap.surveys.juveniles.mixed import estimate_density
    from habitatcap.surveys.juveniles.removal import (
        Removal,
        RemovalSites,
        estimate_removal,
        estimate_removals,
    )
    from habitatcap.surveys.juveniles.sites import (
        CapacityComparison,
        compare_with_capacity,
        place_sites,
    )
    from habitatcap.surveys.juveniles.stratified import estimate_abundance
    from habitatcap.surveys.juveniles.survival import Survival, estimate_survival, survival_between
    from habitatcap.surveys.juveniles.totals import JuvenileAbundance

_HOMES = {
    "AgeCounts": "ages",
    "CapacityComparison": "sites",
    "Detection": "detection",
    "JuvenileAbundance": "totals",
    "Removal": "removal",
    "RemovalSites": "removal",
    "Survival": "survival",
    "compare_with_capacity": "sites",
    "count_by_age": "ages",
    "estimate_abundance": "stratified",
    "estimate_density": "mixed",
    "estimate_detection": "detection",
    "estimate_removal": "removal",
    "estimate_removals": "removal",
    "estimate_survival": "survival",
    "place_sites": "sites",
    "survival_between": "survival",
}

__all__ = [
    "AgeCounts",
    "CapacityComparison",
    "Convergence",
    "Detection",
    "JuvenileAbundance",
    "Removal",
    "RemovalSites",
    "SurveyReading",
    "Survival",
    "compare_with_capacity",
    "count_by_age",
    "estimate_abundance",
    "estimate_density",
    "estimate_detection",
    "estimate_removal",
    "estimate_removals",
    "estimate_survival",
    "place_sites",
    "survival_between",
]
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__
