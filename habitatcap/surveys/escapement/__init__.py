"""From swims, flights, redd walks, counters and tags to escapement."""

from habitatcap.io.records.tagging import Season, read_tagging_study
from habitatcap.surveys.escapement.area import area_under_curve
from habitatcap.surveys.escapement.estimates import Escapement
from habitatcap.surveys.escapement.expansions import correct_counter, expand_peak, expand_redds
from habitatcap.surveys.escapement.integrated import fit_integrated
from habitatcap.surveys.escapement.production import egg_deposition, return_rates
from habitatcap.surveys.escapement.tags import mark_recapture, tributary_escapement

__all__ = [
    "Escapement",
    "Season",
    "area_under_curve",
    "correct_counter",
    "egg_deposition",
    "expand_peak",
    "expand_redds",
    "fit_integrated",
    "mark_recapture",
    "read_tagging_study",
    "return_rates",
    "tributary_escapement",
]
