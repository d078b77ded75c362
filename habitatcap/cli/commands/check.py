"""``habitatcap check``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli import watershed_options as option
from habitatcap.cli.console import JsonFlag, print_json
from habitatcap.cli.progress import progress_bar
from habitatcap.errors import InputError
from habitatcap.results import counted

if TYPE_CHECKING:
    from habitatcap.network.model import Network


def check(
    source: option.Input,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A .gpkg, or a folder, for the findings and the mended network."
        ),
    ] = None,
    layer: option.LayerOption = None,
    crs: option.CrsOption = None,
    dem: option.DemOption = None,
    outlet: option.OutletOption = None,
    mad: option.MadOption = None,
    species: option.SpeciesOption = None,
    barriers: option.BarriersOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Build the network, and report every guess and repair."""
    from habitatcap.pipeline import build_network

    file = out and (out if out.suffix.lower() == ".gpkg" else out / "findings.gpkg")
    options: dict[str, Any] = option.flow_options(mad) | {
        "outlet": option.parse_outlet(outlet),
        "barriers": barriers or None,
    }
    with progress_bar(2) as progress:
        network = build_network(
            source, layer=layer, crs=crs, dem=dem, species=species, progress=progress, **options
        )
    if file:
        _save(network, file)
    about = network.summary.to_json()
    if as_json:
        print_json(about | {"findings": network.findings})
        return
    for finding in sorted(network.findings, key=lambda finding: finding.severity == "warning"):
        print(f"{finding.severity.capitalize()}: {finding}")
    print(
        f"\n{about['network_km']:,.1f} km of stream in {counted(about['basin_count'], 'basin')}, "
        f"as {counted(about['segment_count'], 'segment')}; {about['accessible_km']:,.1f} km "
        "accessible."
    )
    print(
        f"Every place is in {file}, layer findings."
        if file
        else "Add --out findings.gpkg to see every place in a GIS."
    )


def _save(network: "Network", file: Path) -> None:
    from habitatcap.io.output import whole_file
    from habitatcap.io.vector.geopackage import findings_layer, is_own, write_layers

    layers = {
        "findings": findings_layer(network.findings),
        "segments": network.segments,
        "barriers": network.barriers,
    }
    if file.exists() and not is_own(file, layers):
        raise InputError(
            f"{file} was not written by habitatcap check, and was not replaced. Choose another "
            "with --out."
        )
    with whole_file(file) as scratch:
        write_layers(scratch, layers)
