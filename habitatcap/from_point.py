"""Starting from a point on a map: :func:`download`, and the project that a run then takes."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from habitatcap import run_directory
from habitatcap.capacity import load_species
from habitatcap.downloads import MAX_AREA_KM2, Download, Order, fetch_watershed
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import is_raster
from habitatcap.project import Project
from habitatcap.results import Finding

#: Where a run that downloads its inputs puts them, in its own folder.
INPUTS = "inputs"


def download(
    outlet: tuple[float, float] | str,
    out: str | Path,
    *,
    stream: str | None = None,
    species: str | Path | None = None,
    mad_m3s: float | str | Path | None = None,
    max_area_km2: float | None = None,
    progress: Callable[[str], object] = str,
) -> Download:
    """Download the watershed above a point, as ordinary input files and a ``project.toml``.

    Parameters
    ----------
    outlet
        The longitude and latitude of its lowest point, in degrees.
    out
        The folder to write. Layers that an earlier try fetched for it are not fetched again.
    stream
        The name of the stream, where it is not the one at the point.
    species
        A name or a species file; by default chinook. It decides whether a known distribution
        is used.
    mad_m3s
        Mean annual discharge at the outlet in m3/s, or the file of a gauge's daily record. It
        is needed outside British Columbia and the conterminous United States.
    max_area_km2
        The largest watershed to download; by default 5,000 km2.
    progress
        Called with the name of each step.

    Returns
    -------
    Download
        The project's path, the stream that was taken and those near it, and each layer's credit.

    Examples
    --------
    >>> woods = hc.download((-121.9003, 47.902), "woods")
    >>> hc.run(woods.project).capacity
    """
    asked = Project.load(INPUTS, outlet=outlet, species=species, mad_m3s=mad_m3s)
    result = _download(asked, Path(out), stream, max_area_km2, progress)
    if _has_flow(asked) or not any(map(is_raster, result.layers["file"].dropna())):
        return result
    message = "Nothing here gives the flow. Run the project with `mad_m3s`, in m3/s at the outlet."
    return replace(result, findings=(*result.findings, Finding("no-stream-size", message)))


def downloaded_project(
    out: str | Path | None, progress: Callable[[str], object], options: dict[str, Any]
) -> Project:
    """The project of a run that has no input: its ``options`` over what is downloaded for it."""
    options = dict(options)
    stream, max_area_km2 = options.pop("stream", None), options.pop("max_area_km2", None)
    if not isinstance(stream, str | None):  # It is the project's own [[stream]] tables.
        options["stream"], stream = stream, None
    asked = Project.load(INPUTS, **options)  # A mistake in these is reported before any request.
    if out is None:
        out = tempfile.mkdtemp(prefix="habitatcap-")
        atexit.register(shutil.rmtree, out, ignore_errors=True)
    run_directory.require_free(Path(out), asked, maps=False, superseded=None)
    fetched = _download(asked, Path(out, INPUTS), stream, max_area_km2, progress)
    on_stream = Project.load(fetched.project).network.outlet
    options["outlet"] = on_stream
    return Project.load(fetched.project, **options)


def _download(
    asked: Project,
    out: Path,
    stream: str | None,
    max_area_km2: float | None,
    progress: Callable[[str], object],
) -> Download:
    if asked.network.outlet is None:
        raise InputError(
            "Name the stream lines, a DEM or a project. Or, to download a watershed, give its "
            "lowest point, e.g. `outlet=(-121.8757, 47.9009)`."
        )
    limit_km2 = MAX_AREA_KM2 if max_area_km2 is None else max_area_km2
    if not limit_km2 > 0:
        raise InputError(f"`max_area_km2` is {limit_km2:g}. Give an area above zero, in km2.")
    species = load_species(asked.species)
    names = [species.name, *species.codes]
    order = Order(asked.network.outlet, names, stream, _has_flow(asked), limit_km2)
    flow = asked.flow.model_dump(mode="json", include={"mad_m3s", "record"}, exclude_none=True)
    settings = {"species": str(asked.species)} | ({"flow": flow} if flow else {})
    return fetch_watershed(order, out, settings, progress)


def _has_flow(project: Project) -> bool:
    return bool(project.flow.mad_m3s or project.flow.record or project.flow.gauges)
