"""Trying each service with a small request of the kind that a download makes."""

from collections.abc import Callable, Sized
from dataclasses import dataclass
from typing import Any

import pandas as pd

from habitatcap.downloads import british_columbia as bc
from habitatcap.downloads import united_states as us
from habitatcap.downloads.catalogue import SERVICES, Service, widened
from habitatcap.downloads.job import Order
from habitatcap.downloads.protocols import in_box
from habitatcap.downloads.remote_dem import RemoteDem
from habitatcap.downloads.streams import Stream
from habitatcap.downloads.web import Web
from habitatcap.errors import HabitatcapError
from habitatcap.results import Finding, Grid, Result, View

TRIAL_REACH_M = 5000.0
# The Yakoun River, Woods Creek, and the Bow River's gauge at Calgary.
_YAKOUN = Stream(
    "Yakoun River", (-132.264597, 53.354242), 0, key=360881586, measure_m=58176.49485146
)
_WOODS = Stream("Woods Creek", (-121.87647, 47.89909), 0, key=23963775)
_BOW = "05BH004"


def _elevation(web: Web, service: Service) -> Sized:
    return [service.trial] if RemoteDem(web, service).covers(service.trial) else []


#: The services that are not asked for a box.
_TRIALS: dict[str, Callable[[Web, Service], Sized]] = {
    "atlas_point": lambda web, it: bc.nearest_streams(web, it, it.trial, bc.FEW_STREAMS),
    "atlas_streams": lambda web, it: bc.upstream_lines(web, it, _YAKOUN, Order(it.trial, ())),
    "atlas_outline": lambda web, it: bc.watershed_outline(web, it, _YAKOUN.key, _YAKOUN.measure_m),
    "gauge": lambda web, it: bc.annual_means(web, it, _BOW),
    "nldi": lambda web, it: us.catchment_line(web, it, it.trial),
    "nhdplus_streams": lambda web, it: us.upstream_lines(web, it, _WOODS),
    "nhdplus_outline": lambda web, it: us.basin_outline(web, it, _WOODS.key),
    "streamcat_temperature": lambda web, it: us.streamcat(web, it, [_WOODS.key]),
    "mrdem": _elevation,
    "glo30": _elevation,
}


@dataclass(frozen=True, eq=False)
class ServiceCheck(Result):
    """Which services answer as expected, from :func:`~habitatcap.check_services`.

    Attributes
    ----------
    services
        Each one's ``service``, ``source``, ``host`` and ``status``, and the ``problem`` if it
        failed. The status is ``ok``, ``failed``, or ``empty`` if it sent no rows to check.
    findings
        A warning for each that failed.
    """

    services: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The services."""
        return {"services": self.services.to_dict("records")}

    def to_frame(self) -> pd.DataFrame:
        """The services."""
        return self.services

    def view(self) -> View:
        """Each service's status."""
        status = self.services["status"]
        rows = self.services[["service", "host", "status"]].to_numpy().tolist()
        empty = "An empty reply was in the right form, but had no rows whose columns to check."
        return View(
            f"{(status == 'ok').sum()} of {len(status)} services answered as expected",
            Grid(["Service", "Host", "Status"], rows),
            empty if (status == "empty").any() else None,
        )


def check_services(progress: Callable[[str], object] = str) -> ServiceCheck:
    """Try each service that :func:`~habitatcap.download` uses. Nothing is written.

    Parameters
    ----------
    progress
        Called with the name of each service.

    Returns
    -------
    ServiceCheck
        Which answered in the form, and with the columns, that were expected.
    """
    rows, findings = [], []
    with Web(attempts=2) as web:
        for name, service in SERVICES.items():
            progress(f"Trying {name}")
            try:
                status, problem = "ok" if len(_try(web, service)) else "empty", None
            except HabitatcapError as error:
                status, problem = "failed", str(error)
                findings.append(Finding(f"{name}-failed".replace("_", "-"), f"{name}: {problem}"))
            rows.append((name, service.source, service.host, status, problem))
    table = pd.DataFrame(rows, columns=["service", "source", "host", "status", "problem"])
    return ServiceCheck(table, tuple(findings))


def _try(web: Web, service: Service) -> Sized:
    if trial := _TRIALS.get(service.name):
        return trial(web, service)
    rows: Sized = in_box(web, service, widened([*service.trial] * 2, TRIAL_REACH_M))
    return rows
