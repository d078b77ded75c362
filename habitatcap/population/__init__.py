"""Stock-recruit fits, reference points and status."""

from habitatcap.population.assessment import Assessment, assess_population, read_population
from habitatcap.population.broods import Broods
from habitatcap.population.comparison import Comparison, ComparisonSummary, fit_with_habitat
from habitatcap.population.fit import fit_stock_recruit
from habitatcap.population.fitted import Fit, FitSummary
from habitatcap.population.habitat import curve_reference_points, habitat_reference_points
from habitatcap.population.reference import ReferencePoints
from habitatcap.population.returns import build_brood_table
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status import Status, YearStatus, assess_status
from habitatcap.population.watershed_area import watershed_area_reference_points

__all__ = [
    "Assessment",
    "Broods",
    "Comparison",
    "ComparisonSummary",
    "Fit",
    "FitSummary",
    "PopulationSettings",
    "ReferencePoints",
    "Status",
    "YearStatus",
    "assess_population",
    "assess_status",
    "build_brood_table",
    "curve_reference_points",
    "fit_stock_recruit",
    "fit_with_habitat",
    "habitat_reference_points",
    "read_population",
    "watershed_area_reference_points",
]
