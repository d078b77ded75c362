"""A run, from a project to its results."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from habitatcap import requirements, run_directory
from habitatcap.capacity import (
    Species,
    choose_models,
    estimate_capacity,
    load_species,
)
from habitatcap.io.folders import checksum
from habitatcap.network.build import assemble
from habitatcap.network.inputs import read_inputs
from habitatcap.network.model import Network
from habitatcap.planning.gains import with_totals_above
from habitatcap.population import assess_population, read_population
from habitatcap.project import Project, Source
from habitatcap.results import Finding, plain
from habitatcap.runs import Run
from habitatcap.summary import describe_habitat

Progress = Callable[[str], object]
STEPS = ("Reading", "Building the network", "Estimating capacity", "Writing")


def run(
    source: Source,
    *,
    out: str | Path | None = None,
    maps: bool = True,
    geoparquet: bool = False,
    progress: Progress = str,
    **options: Any,
) -> Run:
    """Estimate a watershed's capacity, and write the run directory if ``out`` is given.

    ``source`` is a project file, a layer of lines (a file or a GeoDataFrame), or a DEM. The
    options are ``layer``, ``crs``, ``dem``, ``outlet``, ``mad_m3s``, ``species``, ``biostandard``,
    ``local``, ``model``, ``barriers`` and ``seed``, as on the command line, and any table of the
    project file as a dictionary. ``progress`` is called with the name of each step.
    """
    project = Project.load(source, **options)
    origin = Path(source).expanduser().resolve() if isinstance(source, str | Path) else None
    if out is not None:
        run_directory.require_free(Path(out), project, maps=maps, superseded=origin)
    result = compute(project, progress=progress)
    if out is not None:
        progress(STEPS[3])
        run_directory.save_run(
            result, Path(out), maps=maps, geoparquet=geoparquet, superseded=origin
        )
    return result


def build_network(source: Source, *, progress: Progress = str, **options: Any) -> Network:
    """The network alone, from the same arguments as :func:`run`.

    It needs neither elevation nor flow: what cannot be worked out is NaN, with a finding.
    """
    project = Project.load(source, **options)
    network = network_of(project, load_species(project.species), progress)
    lacking = [Finding(kind, message) for kind, message in requirements.lacking(network, project)]
    return Network(network.segments, network.barriers, (*network.findings, *lacking))


def network_of(project: Project, species: Species, progress: Progress = str) -> Network:
    """Read a project's files and build its network."""
    progress(STEPS[0])
    project, gauged = _with_gauge_record(project)
    inputs = read_inputs(project, [species.name, *species.codes])
    inputs.findings.extend(gauged)
    progress(STEPS[1])
    return assemble(inputs, project, barrier_gradient=species.barrier_gradient)


def _with_gauge_record(project: Project) -> tuple[Project, list[Finding]]:
    if project.flow.record is None:
        return project, []
    from habitatcap.surveys.flow import read_mean_annual_discharge

    mad_m3s, findings = read_mean_annual_discharge(project.flow.record)
    return Project.load(project, mad_m3s=mad_m3s), findings


def compute(
    project: Project,
    *,
    network: Network | None = None,
    checksums: dict[Path, str] | None = None,
    progress: Progress = str,
) -> Run:
    """The results of a project. Its network and its files' checksums may be given if known."""
    models = choose_models(project.species, project.capacity)
    stock = read_population(project.population)
    network = network or network_of(project, models.species, progress)
    requirements.require_complete(network, project)

    progress(STEPS[2])
    with ThreadPoolExecutor(1) as meanwhile:
        digests = meanwhile.submit(
            lambda: checksums or {path: checksum(path) for path in project.files()}
        )
        capacity = estimate_capacity(network.segments, models)
    segments = network.segments.join(capacity.columns)
    about = network.summary.to_json()
    population = assess_population(
        project.population,
        species=models.species.name,
        capacity=capacity.summary["capacity"],
        capacity_draws=capacity.draws["capacity"],
        capability=capacity.summary["capability"],
        capability_draws=capacity.draws["capability"],
        stock=stock,
        accessible_area_km2=about["accessible_area_km2"],
        seed=project.capacity.seed,
    )

    findings = (
        *(Finding("project-note", note) for note in project.notes),
        *network.findings,
        *capacity.findings,
        *(population.findings if population else ()),
    )
    summary = {
        "format_version": run_directory.FORMAT_VERSION,
        "title": project.name,
        **about,
        **describe_habitat(segments),
        **capacity.summary,
        "reference_points": population and population.reference_points,
        "population": population,
        "findings": findings,
        "inputs": digests.result(),
    }
    network = Network(segments, with_totals_above(network.barriers, segments), findings)
    return Run(project, models, network, capacity.streams, plain(summary), capacity.draws)
