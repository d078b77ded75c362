"""Spawner and rearing capacity: the level, biostandards, models, calibration and uncertainty."""

from typing import TYPE_CHECKING

from habitatcap.lazy import on_first_use

if TYPE_CHECKING:
    from habitatcap.capacity.assessment import CapacityResult, estimate_capacity, estimate_total
    from habitatcap.capacity.biostandard import Biostandard
    from habitatcap.capacity.calibration import Calibration, RiverCalibration, calibrate
    from habitatcap.capacity.catalogue import load_biostandard, load_species
    from habitatcap.capacity.counts import Counts
    from habitatcap.capacity.curve_fit import CurveFit
    from habitatcap.capacity.models import CapacityModels, choose_models
    from habitatcap.capacity.potential import intrinsic_potential
    from habitatcap.capacity.settings import CapacitySettings
    from habitatcap.capacity.similarity import Choice, Group, choose_biostandard
    from habitatcap.capacity.species import Species

_HOMES = {
    "Biostandard": "biostandard",
    "Calibration": "calibration",
    "CapacityModels": "models",
    "CapacityResult": "assessment",
    "CapacitySettings": "settings",
    "Choice": "similarity",
    "Counts": "counts",
    "CurveFit": "curve_fit",
    "Group": "similarity",
    "RiverCalibration": "calibration",
    "Species": "species",
    "calibrate": "calibration",
    "choose_biostandard": "similarity",
    "choose_models": "models",
    "estimate_capacity": "assessment",
    "estimate_total": "assessment",
    "intrinsic_potential": "potential",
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
