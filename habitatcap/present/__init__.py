"""Maps, reports and plots. Each heavy library loads only when its page is drawn."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import folium
    import pandas as pd

    from habitatcap.runs import Run

__all__ = ["interactive_map"]


def interactive_map(
    run: "Run", *, sites: "str | Path | pd.DataFrame | None" = None
) -> "folium.Map":
    """The map of a run. It displays in Jupyter, and saves as one page that needs no network.

    ``sites`` is a table of survey sites with ``lon`` and ``lat``, or a layer of points.
    """
    from habitatcap.present.map_page import map_page
    from habitatcap.present.scene import Scene
    from habitatcap.present.sites import read_sites

    scene = Scene.of(run)
    return map_page(scene, None if sites is None else read_sites(sites, scene))


def write_pages(run: "Run", folder: Path, *, maps: bool) -> None:
    """Write ``report.html`` and style the layers; with ``maps``, also the two maps and figures."""
    from habitatcap.present.qgis import add_styles
    from habitatcap.present.report import report_page

    add_styles(run, folder / "capacity.gpkg")
    figures = _write_maps(run, folder) if maps else {}
    (folder / "report.html").write_text(report_page(run, figures), "utf-8")


def _write_maps(run: "Run", folder: Path) -> dict[str, str]:
    """Write the maps, and return the figures for the report, with what its map leaves out."""
    from habitatcap.present.map_page import map_page
    from habitatcap.present.pictures import data_uri, population_pictures
    from habitatcap.present.scene import Scene
    from habitatcap.present.static_map import static_map

    scene = Scene.of(run)
    map_page(scene).save(folder / "map.html")
    whole, bare = static_map(scene)
    whole.save(folder / "map.png", dpi=(200, 200))
    plots = population_pictures(run.summary["population"])
    return {"map": data_uri(bare), "omissions": scene.omissions, **plots}
