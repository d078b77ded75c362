"""Spawner and rearing capacity: abundance, biostandards, models, calibration and uncertainty."""

from typing import TYPE_CHECKING

from habitatcap.lazy import on_first_use

if TYPE_CHECKING:
    from habitatcap.capacity.abundance.counts import Counts
    from habitatcap.capacity.biostandards.biostandard import Biostandard
    from habitatcap.capacity.biostandards.calibrate import Calibration, RiverCalibration, calibrate
    from habitatcap.capacity.biostandards.choose_biostandard import (
        Choice,
        Group,
        choose_biostandard,
    )
    from habitatcap.capacity.biostandards.curve_fit import CurveFit
    from habitatcap.capacity.catalogue import load_biostandard, load_species
    from habitatcap.capacity.estimation.estimate_capacity import (
        CapacityResult,
        estimate_capacity,
        estimate_total,
    )
    from habitatcap.capacity.habitat.intrinsic_potential import intrinsic_potential
    from habitatcap.capacity.models import CapacityModels, choose_models
    from habitatcap.capacity.settings import CapacitySettings
    from habitatcap.capacity.species import Species

_HOMES = {
    "Biostandard": "biostandards.biostandard",
    "Calibration": "biostandards.calibrate",
    "CapacityModels": "models",
    "CapacityResult": "estimation.estimate_capacity",
    "CapacitySettings": "settings",
    "Choice": "biostandards.choose_biostandard",
    "Counts": "abundance.counts",
    "CurveFit": "biostandards.curve_fit",
    "Group": "biostandards.choose_biostandard",
    "RiverCalibration": "biostandards.calibrate",
    "Species": "species",
    "calibrate": "biostandards.calibrate",
    "choose_biostandard": "biostandards.choose_biostandard",
    "choose_models": "models",
    "estimate_capacity": "estimation.estimate_capacity",
    "estimate_total": "estimation.estimate_capacity",
    "intrinsic_potential": "habitat.intrinsic_potential",
    "load_biostandard": "catalogue",
    "load_species": "catalogue",
}

__all__ = [
    "Biostandard",
    "Calibration",
    "CapacityModels",
    "CapacityResult",
    "CapacitySettings",
    "Choice",
    "Counts",
    "CurveFit",
    "Group",
    "RiverCalibration",
    "Species",
    "calibrate",
    "choose_biostandard",
    "choose_models",
    "estimate_capacity",
    "estimate_total",
    "intrinsic_potential",
    "load_biostandard",
    "load_species",
]
__getattr__ = on_first_use(__name__, _HOMES)
