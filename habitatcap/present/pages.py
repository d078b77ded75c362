"""The pages and styles of a run directory. folium and matplotlib load only if maps are wanted."""

from pathlib import Path

from habitatcap.present.pictures import data_uri, rasterised
from habitatcap.present.qgis import add_styles
from habitatcap.present.report import outlook_of, report_page
from habitatcap.present.scene import Scene
from habitatcap.runs import Run


def write_pages(run: Run, folder: Path, *, maps: bool) -> None:
    """Write ``report.html`` and style the layers; with ``maps``, also the two maps and figures."""
    add_styles(run, folder / "capacity.gpkg")
    scene = Scene.of(run) if maps else None
    figures = _write_maps(scene, folder) if scene else {}
    (folder / "report.html").write_text(report_page(run, figures, scene), "utf-8")


def _write_maps(scene: Scene, folder: Path) -> dict[str, str]:
    """Write the maps, and return the figures for the report."""
    from habitatcap.present.map_page import map_page
    from habitatcap.present.static_map import static_map

    map_page(scene, report="report.html").save(folder / "map.html")
    whole, bare = static_map(scene)
    whole.save(folder / "map.png", dpi=(200, 200))
    return {"map": data_uri(bare), **_population_pictures(scene.run)}


def _population_pictures(run: Run) -> dict[str, str]:
    """The plots of a stock that has counts. Habitat alone leaves nothing that a table lacks."""
    population = run.population
    if not population or not (population.fit or population.status):
        return {}
    from habitatcap.present.population_plots import population_figures

    figures = population_figures(population.to_json() | {"outlook": outlook_of(run)})
    figures.pop("chances", None)
    return {name: data_uri(rasterised(figure, dpi=130)) for name, figure in figures.items()}
