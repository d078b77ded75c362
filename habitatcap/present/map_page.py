"""The interactive map: a folium map that carries Leaflet, its data and its scripts inside it."""

import base64
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import folium
import pandas as pd
from branca.element import Element, MacroElement
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import escape
from xstatic.pkg import leaflet

from habitatcap.brief import Brief
from habitatcap.errors import InputError
from habitatcap.io.output import require_separate, whole_file
from habitatcap.io.reading import Layout
from habitatcap.network.model import Network
from habitatcap.planning.baseline import baseline_of
from habitatcap.planning.finished_run import with_access
from habitatcap.planning.gains import with_totals_above
from habitatcap.planning.priorities import Priorities
from habitatcap.planning.scenarios import Scenario
from habitatcap.present.cautions import Cautions
from habitatcap.present.map_data import map_data
from habitatcap.present.scene import Scene
from habitatcap.present.sites import Sites, SiteSource, as_layer, read_sites
from habitatcap.present.templates import asset, render
from habitatcap.results import Finding, Result, View, collecting, counted
from habitatcap.runs import Run

#: The scripts under ``assets/map``, each of which may use those before it.
SCRIPTS = (
    "text",
    "network",
    "access",
    "canvas",
    "streams",
    "points",
    "legend",
    "profile",
    "cards",
    "search",
    "optimiser",
    "plan",
    "barriers",
    "place",
    "redds",
    "restoration",
    "layers",
    "paper",
    "main",
)
_LEAFLET = Path(leaflet.BASE_DIR)


@dataclass(frozen=True)
class SavedMap(Result):
    """A map that was written as one page.

    Attributes
    ----------
    path
        The page.
    segments, sites
        How many segments, and how many rows of survey sites, it shows.
    omissions
        What was dropped to keep a large map small; empty if nothing was.
    findings
        The sites that were left off, and any guess in reading them.
    """

    path: Path
    segments: int
    sites: int
    omissions: str
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The page, as ``map``, and the two counts."""
        return {"map": str(self.path), "segments": self.segments, "sites": self.sites}

    def to_frame(self) -> pd.DataFrame:
        """The same as one row."""
        return pd.DataFrame([self.to_json()])

    def view(self) -> View:
        """What was saved, in a sentence."""
        added = f" and {counted(self.sites, 'row')} of survey sites" if self.sites else ""
        drawn = counted(self.segments, "segment")
        return View(f"Saved {self.path}, with {drawn}{added}.", self.omissions)


def interactive_map(
    run: Run, *, sites: SiteSource | None = None, crs: str | None = None, **layout: Unpack[Layout]
) -> folium.Map:
    """The map of a run. It displays in Jupyter, and saves as one page that needs no network.

    Parameters
    ----------
    run
        A finished run.
    sites
        Survey sites: a table with ``lon`` and ``lat`` or ``x`` and ``y``, or a layer of points.
        Those that cannot be shown are listed among the page's warnings.
    crs
        The coordinate system of their ``x`` and ``y``, if it is not the streams'.
    **layout
        How their table is written: see :class:`habitatcap.io.reading.Layout`. Its ``sheet`` may be
        their layer of a file that has several.

    Returns
    -------
    folium.Map
        The map, to which markers and shapes can be added.
    """
    scene = Scene.of(run)
    with collecting() as found:
        placed = None if sites is None else read_sites(as_layer(sites, crs, layout), scene)
    return map_page(scene, placed, found)


def save_map(
    run: Run,
    out: str | Path,
    *,
    sites: SiteSource | None = None,
    crs: str | None = None,
    **layout: Unpack[Layout],
) -> SavedMap:
    """Write a run's map as one page, whole or not at all, and never over a file of a run.

    Parameters
    ----------
    run, sites, crs, **layout
        As for :func:`interactive_map`.
    out
        The page to write, whose name ends in ``.html``.

    Returns
    -------
    SavedMap
        What the page shows, and which sites were left off.
    """
    out, layer = Path(out).expanduser(), None if sites is None else as_layer(sites, crs, layout)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"`out` is a web page, so its name must end in .html, unlike {out}.")
    require_separate(out, [layer.path] if layer and layer.path else [])
    scene = Scene.of(run)
    with collecting() as found:
        placed = read_sites(layer, scene) if layer else None
    with whole_file(out) as scratch:
        map_page(scene, placed, found).save(scratch)
    rows = len(placed.names) if placed else 0
    return SavedMap(out, len(scene.segments), rows, scene.omissions, tuple(found))


def plan_map(plan: Priorities) -> folium.Map:
    """The map of a plan's run, under the plan's own costs and assumptions."""
    run, candidates = plan.run, plan.candidates
    if not (isinstance(run, Run) and candidates):
        raise InputError("Only a plan from a run's prioritize() has a map.")
    segments = with_access(run.segments, run.barriers, candidates.barriers)
    network = Network(segments, with_totals_above(candidates.barriers, segments), run.findings)
    scene = Scene.of(replace(run, network=network))
    return map_page(scene, found=plan.findings, plan=plan, brief=run.brief)


def scenario_map(scenario: Scenario) -> folium.Map:
    """The map of the network as a scenario leaves it, coloured by what changes."""
    if not isinstance(run := scenario.origin and scenario.origin.run, Run):
        raise InputError("Only a scenario from a run's scenario() has a map.")
    network = Network(scenario.segments, scenario.barriers, run.findings)
    unplanned = run.project.model_copy(
        update={"plan": run.project.plan.model_copy(update={"budget": None})}
    )
    results = replace(run.results, restoration=scenario.restoration)
    changed = replace(run, network=network, project=unplanned, results=results)
    brief = Brief(str(scenario), str(scenario.baseline or ""))
    return map_page(Scene.of(changed), found=scenario.findings, brief=brief)


def map_page(
    scene: Scene,
    sites: Sites | None = None,
    found: Sequence[Finding] = (),
    *,
    plan: Priorities | None = None,
    brief: Brief | None = None,
    report: str = "",
) -> folium.Map:
    """The map of a scene, with any sites, what was ``found`` beside the run, and a plan.

    The plan and the ``brief`` are the run's own unless they are given. ``report`` is the address
    of the run's report, if one lies beside the page.
    """
    run, plan = scene.run, plan or scene.run.plan
    cautions = Cautions.of(run, found)
    panel = render(
        "map/panel.html",
        run=run,
        has_spawners=not math.isnan(run.capacity.estimate),
        brief=brief or run.brief,
        baseline=plan.baseline if plan else baseline_of(run, run.barriers),
        cautions=cautions,
        omissions=scene.omissions,
        report=report,
    )
    data = map_data(scene, [*cautions.warnings, *cautions.notes], sites, plan)
    page = folium.Map(tiles=None, zoom_snap=0.25, font_size="13px")
    page.default_js, page.default_css, page.glyphicons_css = [], [], ""
    figure = page.get_root()
    figure.title, figure.ratio = str(escape(f"{scene.run.heading}: map")), "72%"
    return page.add_child(_Application(panel, data))


class _Verbatim(Element):  # type: ignore[misc]
    """Text that folium must not read as a template, as it does that of any other element."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **_: Any) -> str:
        return self.text


class _Application(MacroElement):  # type: ignore[misc]
    """The panel, the data and the scripts that take over the map."""

    def __init__(self, panel: str, data: dict[str, Any]) -> None:
        super().__init__()
        self.panel = panel
        self.data = str(htmlsafe_json_dumps(data, separators=(",", ":"), allow_nan=False))

    def render(self, **_: Any) -> None:
        figure, page = self.get_root(), self._parent
        scripts = "\n".join(asset(f"map/{name}.js") for name in SCRIPTS)
        program = f'(() => {{\n"use strict";\n{scripts}\nstart({page.get_name()});\n}})();'
        data = f'<script type="application/json" id="map-data">{self.data}</script>'
        figure.header.add_child(_Verbatim(_head()), name="habitatcap")
        figure.html.add_child(_Verbatim(self.panel + data), name="habitatcap")
        figure.script.add_child(_Verbatim(program), name="habitatcap")


def _head() -> str:
    """Leaflet with its pictures inlined, and the page's own styles."""
    script, styles = ((_LEAFLET / f"leaflet.{kind}").read_text("utf-8") for kind in ("js", "css"))
    script = re.sub(r"//# sourceMappingURL=\S+", "", script)
    script = re.sub(r'(?<=")marker-[\w-]+\.png', _inlined, script)
    script += '\nL.Icon.Default.imagePath = "";'
    styles = re.sub(r"images/[\w-]+\.png", _inlined, styles)
    styles += asset("shared.css") + asset("map/map.css")
    return f"<script>{script}</script>\n<style>{styles}</style>"


def _inlined(name: re.Match[str]) -> str:
    picture = (_LEAFLET / "images" / Path(name[0]).name).read_bytes()
    return f"data:image/png;base64,{base64.b64encode(picture).decode()}"
