"""A download from top to bottom: the region's layers, their files, and the project."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import tomli_w

from habitatcap.downloads import british_columbia, elsewhere, united_states
from habitatcap.downloads.catalogue import SERVICES, LonLat, NotCoveredError, lies_in
from habitatcap.downloads.job import Job, Order, report_missing
from habitatcap.downloads.store import Store
from habitatcap.downloads.streams import Basin, Stream
from habitatcap.downloads.trial import try_layer
from habitatcap.downloads.web import Web
from habitatcap.errors import InputError, ServiceError
from habitatcap.io import folders
from habitatcap.io.output import write_csv
from habitatcap.io.references import Layer
from habitatcap.io.vector.geopackage import write_layers
from habitatcap.results import Finding, Grid, Result, View, collecting, warn

PROJECT = "project.toml"
_REGIONS = {"british_columbia": british_columbia.fetch, "united_states": united_states.fetch}
_CREDIT = ("layer", "source", "url", "date", "licence")
#: The project keys that take several files.
_LISTS = ("access.barriers", "network.join")


@dataclass(frozen=True, eq=False)
class Download(Result):
    """A watershed's input files, from :func:`~habitatcap.download`.

    Attributes
    ----------
    project
        The project file, which :func:`~habitatcap.run` takes.
    stream, nearby
        The stream that was taken, and others near the point. Each has a ``name``, an
        ``area_km2`` (NaN if unknown), a ``place`` in degrees and its ``distance_m`` from the point.
    layers
        Each layer's file, number of features, source, address, date and licence.
    findings
        What was taken, and every layer that is missing. The project keeps these as its notes.
    """

    project: Path
    stream: Stream
    nearby: Sequence[Stream]
    layers: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The project's path, the streams and the layers."""
        return {
            "project": self.project,
            "stream": self.stream.to_json(),
            "nearby": [stream.to_json() for stream in self.nearby],
            "layers": self.layers.to_dict("records"),
        }

    def to_frame(self) -> pd.DataFrame:
        """The layers."""
        return self.layers

    def view(self) -> View:
        """The stream, and the layers that came."""
        size = f", {self.stream.area_km2:,.1f} km2" if self.stream.area_km2 > 0 else ""
        rows = self.layers[["layer", "features", "file", "date"]].astype("string").fillna("")
        grid = Grid(["Layer", "Features", "File", "Fetched"], rows.to_numpy().tolist())
        return View(self.stream.label + size, grid)


def fetch_watershed(
    order: Order, out: Path, settings: Mapping[str, Any], progress: Callable[[str], object] = str
) -> Download:
    """Fetch a watershed, and write its files and its project whole or not at all.

    Parameters
    ----------
    order
        The point, and how to treat it.
    out
        The folder.
    settings
        The user's own keys for the project file.
    progress
        Called with the name of each step.
    """
    folder = out.expanduser().resolve()
    _require_free(folder)
    store = Store(folder)
    with Web() as web, collecting() as findings:
        job = Job(order, web, store, progress)
        basin = _fetch_region(job)
        basin.report()
        progress("Writing the layers")
        with folders.whole_folder(folder) as scratch:
            files = {name: _write(name, layer, scratch) for name, layer in job.layers.items()}
            _report_no_barriers(files)
            layers = [_describe(job, name, files[name]) for name in files if name in SERVICES]
            project = _project(basin, _usable(job, files, scratch, basin.stream.place), settings)
            project["notes"] = [finding.message for finding in findings]
            project["credit"] = [{key: layer[key] for key in _CREDIT} for layer in layers]
            (scratch / PROJECT).write_text(tomli_w.dumps(project), "utf-8")
    store.settle()
    table = pd.DataFrame(layers).astype({"features": "Int64"})
    return Download(out / PROJECT, basin.stream, basin.nearby, table, tuple(findings))


def _require_free(folder: Path) -> None:
    """Refuse, before anything is fetched, a folder where someone's work would be replaced."""
    written = folders.written_files(folder)
    if any(Path(name).stem not in (*SERVICES, elsewhere.OUTLINE, "project") for name in written):
        raise InputError(f"{folder} holds a saved run. Choose another folder with `out`.")
    folders.require_writable(folder, sorted({PROJECT, *written}))


def _fetch_region(job: Job) -> Basin:
    """From the first region whose services know the point, or else from a DEM."""
    reasons = []
    try:
        for region, fetch in _REGIONS.items():
            try:
                if lies_in(region, job.order.outlet):
                    return fetch(job)
            except NotCoveredError as error:
                reasons.append(str(error))
        if reasons:
            warn("not-covered", " ".join([*reasons, "The streams come from a DEM instead."]))
        return elsewhere.fetch(job)
    except ServiceError as error:
        advice = (
            "Nothing was written. If the service is at fault, repeat the command later: no layer "
            "that came will be fetched again."
        )
        raise ServiceError(" ".join([*reasons, str(error), advice]), error.status) from None


def _write(name: str, layer: pd.DataFrame | Path, folder: Path) -> str | None:
    """Save a layer, and return its file's name. An empty one has no file."""
    if isinstance(layer, Path):
        return Path(shutil.copy(layer, folder / f"{name}{layer.suffix}")).name
    if layer.empty:
        return None
    if not isinstance(layer, gpd.GeoDataFrame):
        write_csv(layer, folder / f"{name}.csv")
        return f"{name}.csv"
    # A GeoPackage keeps these two names for itself.
    layer = layer.rename(columns=lambda own: f"{own}_" if own.lower() in ("fid", "geom") else own)
    write_layers(folder / f"{name}.gpkg", {name: layer})
    return f"{name}.gpkg"


def _describe(job: Job, name: str, file: str | None) -> dict[str, Any]:
    """A layer's size and credit. A licence that came with it replaces the catalogue's."""
    service, rows = SERVICES[name], job.layers[name]
    count, stated = None, []
    if not isinstance(rows, Path):
        count, stated = len(rows), list(filter(pd.notna, rows.get("data_licence", ())))
    return {
        "layer": service.layer,
        "file": file,
        "features": count,
        "source": service.source,
        "url": service.address,
        "date": job.store.dates[name],
        "licence": stated[0] if stated else service.licence,
    }


def _report_no_barriers(files: Mapping[str, str | None]) -> None:
    asked = [name for name in files if _setting(name) == "access.barriers"]
    if asked and not any(files[name] for name in asked):
        sources = "; ".join(dict.fromkeys(SERVICES[name].source for name in asked))
        message = (
            f"These list nothing in the watershed, which may never have been surveyed: {sources}."
        )
        warn("inventory-empty", message)


def _setting(name: str) -> str:
    """The project key of a layer's file."""
    return "network.outline" if name == elsewhere.OUTLINE else SERVICES[name].setting


def _usable(
    job: Job, files: Mapping[str, str | None], folder: Path, outlet: LonLat
) -> dict[str, str]:
    """The files that a run can read. An optional one that it would refuse is only a warning."""
    usable = {name: file for name, file in files.items() if file}
    for name, file in list(usable.items()):
        try:
            try_layer(_setting(name), Layer(path=folder / file), job, outlet)
        except InputError as error:
            report_missing(SERVICES[name], f"It was saved, but cannot be used: {error}")
            del usable[name]
    return usable


def _project(basin: Basin, files: Mapping[str, str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The project's keys, but for its notes and credits."""
    project = {"format_version": 1, "title": basin.stream.label, **settings}
    project["network"] = {"outlet": [round(degrees, 8) for degrees in basin.stream.place]}
    for name, file in files.items():
        table, key = _setting(name).split(".")
        keys = project.setdefault(table, {})
        keys[key] = [*keys.get(key, []), file] if _setting(name) in _LISTS else file
    return project
