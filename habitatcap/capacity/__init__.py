"""Spawner and rearing capacity: biostandards, models, calibration and uncertainty."""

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
