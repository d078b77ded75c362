"""``habitatcap map``."""

from pathlib import Path
from typing import Annotated

import typer

from habitatcap.cli.console import (
    JsonFlag,
    SheetOption,
    print_findings,
    print_json,
    refuse_overwriting,
)
from habitatcap.errors import InputError
from habitatcap.results import counted


def redraw(
    run_dir: Annotated[Path, typer.Argument(help="A folder that habitatcap run wrote.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="The page to write.")],
    sites: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Survey sites: a table with lon and lat, or points."),
    ] = None,
    sheet: SheetOption = None,
    crs: Annotated[
        str | None, typer.Option("--crs", help="The coordinate system of the sites' x and y.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Draw a saved run's map again, with survey sites if you have them."""
    from habitatcap.io.output import whole_file
    from habitatcap.io.references import Layer, long_form
    from habitatcap.present.map_page import map_page
    from habitatcap.present.scene import Scene
    from habitatcap.present.sites import read_sites
    from habitatcap.run_directory import open_run

    _check_destination(out, run_dir, sites)
    scene, placed = Scene.of(open_run(run_dir)), None
    if sites is not None:
        given = {"layer": sheet, "crs": crs} | long_form(sites)
        placed = read_sites(Layer.parse(given, origin="--sites"), scene)
    with whole_file(out) as scratch:
        map_page(scene, placed).save(scratch)

    findings, rows = (placed.findings, len(placed.names)) if placed else ((), 0)
    drawn = len(scene.segments)
    print_findings(findings)
    if as_json:
        print_json({"map": out, "segments": drawn, "sites": rows, "findings": findings})
    else:
        added = f" and {counted(rows, 'row')} of survey sites" if rows else ""
        print(f"Saved {out}, with {counted(drawn, 'segment')}{added}. {scene.omissions}".strip())


def _check_destination(out: Path, run_dir: Path, sites: Path | None) -> None:
    from habitatcap.io.folders import written_files

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out is a web page, so its name must end in .html, unlike {out}.")
    refuse_overwriting(out, sites, *(run_dir / name for name in written_files(run_dir)))
