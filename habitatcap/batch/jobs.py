"""One watershed of a batch: planning it, running it, and knowing that it is done."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from habitatcap import pipeline, run_directory
from habitatcap.capacity import load_species
from habitatcap.errors import HabitatcapError, InputError, listing
from habitatcap.io import folders
from habitatcap.io.columns import simplified
from habitatcap.network.clipping import basin_groups, select_basins
from habitatcap.network.model import Network
from habitatcap.project import Project, portable
from habitatcap.version import __version__


@dataclass(frozen=True)
class Job:
    """A project to run into ``folder``. A basin of a larger layer brings its ``network``."""

    folder: Path
    project: Project
    checksums: dict[Path, str]
    maps: bool
    geoparquet: bool
    network: Network | None = None

    def is_done(self) -> bool:
        """Whether the folder holds an intact run of these settings, inputs and version."""
        written = folders.written_files(self.folder)
        wanted = [
            "summary.json",
            *["map.html"] * self.maps,
            *["segments.parquet"] * self.geoparquet,
        ]
        if not (set(wanted) <= set(written) and folders.is_intact(self.folder)):
            return False
        summary = run_directory.read_summary(self.folder)
        settings, frames = self.project.to_toml(self.folder)
        inputs = {portable(path, self.folder): digest for path, digest in self.checksums.items()}
        saved = (
            summary["habitatcap_version"],
            summary["inputs"],
            (self.folder / "project.toml").read_text("utf-8"),
        )
        return not frames and saved == (__version__, inputs, settings)

    def attempt(self) -> str | None:
        """Run and save the watershed. Returns why it failed, if it did."""
        try:
            run_directory.require_free(self.folder, self.project, maps=self.maps, superseded=None)
            result = pipeline.compute(self.project, network=self.network, checksums=self.checksums)
            result.save(self.folder, maps=self.maps, geoparquet=self.geoparquet)
        except Exception as error:  # Whatever goes wrong here must not stop the other watersheds.
            return describe(error)
        return None


def describe(error: BaseException) -> str:
    """An error as one line for the table."""
    return str(error) if isinstance(error, HabitatcapError) else f"{type(error).__name__}: {error}"


def folder_names(sources: list[Path]) -> list[str]:
    """A distinct name for each source: its own, or its folder's if it is called project.toml."""
    names = [path.parent.name if path.stem == "project" else path.stem for path in sources]
    return _distinct(names)


def _distinct(names: list[str]) -> list[str]:
    taken: dict[str, str] = {}
    for name in names:
        candidate, number = name, 1
        while candidate.lower() in taken:
            number += 1
            candidate = f"{name}-{number}"
        taken[candidate.lower()] = candidate
    return list(taken.values())


def by_basin(whole: Job) -> Iterator[Job]:
    """A job for each basin. The network is built once, so gauges inform ungauged basins."""
    project = whole.project
    if project.population.escapement or project.capacity.max_escapement:
        raise InputError(
            "An escapement belongs to one stock, and cannot be split by basin. Leave it out, or "
            "use --whole."
        )
    network = pipeline.network_of(project, load_species(project.species))
    for key, known in _own_streams(project, network).items():
        if unknown := set(getattr(project.capacity, key)) - set(known):
            raise InputError(
                f"capacity.{key} names {listing(sorted(unknown))}, which is not a stream of this "
                "layer."
            )
    groups = basin_groups(network.segments)
    mouths = (
        network.segments.drop_duplicates("basin_id")
        .set_index("basin_id")
        .loc[[group[0] for group in groups]]
    )
    titles = mouths["stream"].where(mouths["connected"], "Stray pieces").tolist()
    names = _distinct(
        [re.sub(r"\W+", "-", title.lower()).strip("-")[:60] or "basin" for title in titles]
    )
    for group, title, name in zip(groups, titles, names, strict=True):
        part = select_basins(network, group)
        settings = project.model_dump(include={"capacity"})["capacity"] | _own_streams(
            project, part
        )
        own = project.model_copy(
            update={
                "title": title,
                "network": project.network.model_copy(update={"basins": tuple(group)}),
                "capacity": project.capacity.model_validate(settings),
            }
        )
        checksums = {path: whole.checksums[path] for path in own.files()}
        yield replace(
            whole, folder=whole.folder / name, project=own, checksums=checksums, network=part
        )


def _own_streams(project: Project, part: Network) -> dict[str, Any]:
    """The settings by stream, for the streams of one basin."""
    present = set(map(simplified, part.segments["stream"].unique()))
    return {
        key: {
            name: value
            for name, value in getattr(project.capacity, key).items()
            if simplified(name) in present
        }
        for key in ("stream_biostandards", "stream_max_escapements")
    }
