"""From a point to input files and a project. Nothing else in habitatcap opens a connection."""

from habitatcap.downloads.check import ServiceCheck, check_services
from habitatcap.downloads.job import MAX_AREA_KM2, Order
from habitatcap.downloads.streams import Stream
from habitatcap.downloads.watershed import Download, fetch_watershed

__all__ = [
    "MAX_AREA_KM2",
    "Download",
    "Order",
    "ServiceCheck",
    "Stream",
    "check_services",
    "fetch_watershed",
]
