"""Stock-recruit fits, reference points, status and projections.

:func:`stock_recruit`, :func:`reference_points`, :func:`stock_status` and :func:`brood_table` take
a file or a frame, as the commands do. The other functions are their steps, on arrays.
"""

from habitatcap.population.assessment import Assessment
from habitatcap.population.benchmarks import stock_status
from habitatcap.population.broods import Broods
from habitatcap.population.comparison import Comparison, ComparisonSummary, fit_with_habitat
from habitatcap.population.diagnostics import Rank
from habitatcap.population.fit import fit_stock_recruit
from habitatcap.population.fit_summary import FitSummary
from habitatcap.population.fitted import Fit
from habitatcap.population.goals import reference_points, stock_recruit
from habitatcap.population.habitat import curve_reference_points, habitat_reference_points
from habitatcap.population.inputs import Stock
from habitatcap.population.outlook import Outlook, Projection
from habitatcap.population.priors import Prior
from habitatcap.population.projection import OutlookSettings
from habitatcap.population.random_walk import Forecasts
from habitatcap.population.reference import ReferencePoints
from habitatcap.population.returns import BroodTable, brood_table, build_brood_table
from habitatcap.population.rivers import Abundance, Abundances, abundance
from habitatcap.population.run_assessment import assess_population, read_population
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status import Status, YearStatus, assess_status
from habitatcap.population.stocks import Goals, Statuses
from habitatcap.population.watershed_area import watershed_area_reference_points

__all__ = [
    "Abundance",
    "Abundances",
    "Assessment",
    "BroodTable",
    "Broods",
    "Comparison",
    "ComparisonSummary",
    "Fit",
    "FitSummary",
    "Forecasts",
    "Goals",
    "Outlook",
    "OutlookSettings",
    "PopulationSettings",
    "Prior",
    "Projection",
    "Rank",
    "ReferencePoints",
    "Status",
    "Statuses",
    "Stock",
    "YearStatus",
    "abundance",
    "assess_population",
    "assess_status",
    "brood_table",
    "build_brood_table",
    "curve_reference_points",
    "fit_stock_recruit",
    "fit_with_habitat",
    "habitat_reference_points",
    "read_population",
    "reference_points",
    "stock_recruit",
    "stock_status",
    "watershed_area_reference_points",
]
