"""The app's folder: the files that it was given, and the rule that nothing outside it is used."""

import re
import zipfile
from collections.abc import AsyncIterable, Iterable
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from habitatcap.errors import InputError
from habitatcap.examples import find_example
from habitatcap.io.output import whole_file
from habitatcap.io.raster.rasters import is_raster
from habitatcap.project import Project

MAX_UPLOAD_BYTES = 2_000_000_000
MOST_LISTED = 500

#: No separator, drive, control character or leading dot, and no name of a Windows device.
_PLAIN_NAME = re.compile(
    r'(?!\.|(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$))[^\x00-\x1f/\\:*?"<>|]{1,150}(?<![. ])',
    re.IGNORECASE,
)
#: What makes GDAL open another file on a raster's behalf.
_POINTERS = (b"<vrtdataset", b"overview_file")


@dataclass(frozen=True)
class Folder:
    """Holds ``files``, with a folder for each upload, and ``runs``, with one for each run."""

    root: Path

    @property
    def files(self) -> Path:
        """Where uploads, examples and downloads are kept."""
        return self.root / "files"

    @property
    def runs(self) -> Path:
        """Where runs are kept."""
        return self.root / "runs"

    def inside(self, path: str | Path) -> Path:
        """The whole path of a file, which must lie in the folder once any links are followed."""
        try:
            whole = (self.root / Path(path).expanduser()).resolve()
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{str(path)!r} is not the name of a file.") from None
        if not whole.is_relative_to(self.root):
            raise InputError(
                f"{Path(path).name} is outside the app's folder, so it is not read. Add the file "
                "on this page. A project must be added together with its files, and name them "
                "without a folder."
            )
        return whole

    def confine(self, project: Project) -> Project:
        """The project, once every file that it names is known to be in the folder."""
        for path in project.files():
            self.inside(path)
        return project

    def named(self, path: Path) -> str:
        """A file as the form names it."""
        return path.relative_to(self.root).as_posix()

    def listed(self) -> list[str]:
        """The files that can be chosen: those added, newest first, and those at the top."""
        added = sorted(self.files.glob("*/"), key=lambda each: -each.stat().st_mtime)
        found = [name for folder in [*added, self.root] for name in self.chief_files(folder)]
        return found[:MOST_LISTED]

    def chief_files(self, folder: Path) -> list[str]:
        """The files of a folder, less those that only go with a shapefile or a raster."""
        files = sorted(file for file in folder.glob("[!.]*.*") if file.is_file())
        leaders = [file for file in files if file.suffix.lower() == ".shp" or is_raster(file)]
        return [
            self.named(file)
            for file in files
            if file.suffix.lower() != ".md" and not _goes_with(file, leaders)
        ]

    def add_example(self, name: str) -> str:
        """Copy a bundled example in, and name its project."""
        example = find_example(name)
        copy = self.inside(self.files / f"example-{example.folder.name}")
        example.copy_to(copy)
        return self.named(copy / "project.toml")

    async def add(self, upload: str, name: str, content: AsyncIterable[bytes]) -> None:
        """Keep one file of an upload, whole or not at all. It never replaces another."""
        for part in (upload, name):
            if not _PLAIN_NAME.fullmatch(part) or len(part.encode(errors="replace")) > 200:
                raise InputError(f"{part!r} is not a plain name for a file. Rename it.")
        path = self.inside(self.files / upload / name)
        if path.exists():
            raise InputError(f"{name} was chosen twice. Choose it once.")
        size, tail = 0, b""
        with whole_file(path) as scratch:
            with scratch.open("wb") as file:
                async for block in content:
                    size += len(block)
                    require_within_limit(name, size)
                    # A word may straddle two blocks.
                    tail = tail[-20:] + block.lower()
                    _refuse_pointers(name, tail)
                    file.write(block)
            _refuse_stray_members(name, scratch)


def require_within_limit(name: str, size: int) -> None:
    """Refuse an upload of too many bytes."""
    if size > MAX_UPLOAD_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_UPLOAD_BYTES / 1e9:g} GB for an upload. Copy it "
            "into the app's folder, and choose it from the list."
        )


def _goes_with(file: Path, leaders: Iterable[Path]) -> bool:
    parts = (".shx", ".dbf", ".prj", ".cpg", ".sbn", ".sbx", ".qix", ".xml", ".tfw", ".ovr")
    is_part = file.suffix.lower() in parts
    return is_part and any(file.name.startswith(f"{each.stem}.") for each in leaders)


def _refuse_pointers(name: str, content: bytes) -> None:
    if any(pointer in content for pointer in _POINTERS):
        raise InputError(
            f"{name} points to other files, which may be outside the app's folder. Save the "
            "raster as one GeoTIFF, and add that."
        )


def _refuse_stray_members(name: str, path: Path) -> None:
    """Archives are read in place and never unpacked, but a member's name is still a path."""
    if not zipfile.is_zipfile(path):
        return
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
    except zipfile.BadZipFile as error:
        raise InputError(f"{name} cannot be unzipped ({error}). Zip it again.") from None
    for member in map(PureWindowsPath, members):  # These take either kind of slash.
        if member.anchor or ".." in member.parts:
            raise InputError(
                f"{name} holds {member.as_posix()}, which leads outside the archive. Zip it again."
            )
