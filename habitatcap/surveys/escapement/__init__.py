"""From swims, flights, redd walks, counters and tags to escapement.

Each method has a function for one run's numbers, and one for a table of many years.
"""

from habitatcap.io.records.counts import Selection
from habitatcap.io.records.tagging import Season, TaggingStudy, read_tagging_study
from habitatcap.surveys.escapement.area import area_under_curve, from_auc_table
from habitatcap.surveys.escapement.eggs import egg_deposition, eggs_from_table
from habitatcap.surveys.escapement.estimates import Escapement
from habitatcap.surveys.escapement.expansions import (
    correct_counter,
    expand_peak,
    expand_redds,
    from_counter_table,
    from_peak_table,
    from_redd_table,
)
from habitatcap.surveys.escapement.hatchery import (
    Release,
    ReturnRates,
    return_rates,
    return_rates_from_table,
)
from habitatcap.surveys.escapement.integrated import IntegratedFit, fit_integrated, from_swim_table
from habitatcap.surveys.escapement.repeated_marking import schnabel
from habitatcap.surveys.escapement.tags import (
    from_mark_recapture_table,
    from_tributary_table,
    mark_recapture,
    tributary_escapement,
)
from habitatcap.surveys.escapement.years import EscapementSeries

__all__ = [
    "Escapement",
    "EscapementSeries",
    "IntegratedFit",
    "Release",
    "ReturnRates",
    "Season",
    "Selection",
    "TaggingStudy",
    "area_under_curve",
    "correct_counter",
    "egg_deposition",
    "eggs_from_table",
    "expand_peak",
    "expand_redds",
    "fit_integrated",
    "from_auc_table",
    "from_counter_table",
    "from_mark_recapture_table",
    "from_peak_table",
    "from_redd_table",
    "from_swim_table",
    "from_tributary_table",
    "mark_recapture",
    "read_tagging_study",
    "return_rates",
    "return_rates_from_table",
    "schnabel",
    "tributary_escapement",
]
