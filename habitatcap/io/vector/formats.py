"""The vector formats that are read.

GDAL opens a file by its content, and some formats are pointers to a server. Each file must
therefore begin as its extension says, so that reading one never opens a connection.
"""

import atexit
import glob
import mmap
import os
import re
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePath, PurePosixPath
from typing import TypeVar

from habitatcap.errors import InputError, listing
from habitatcap.io.text import existing
from habitatcap.io.vector import kml_gpx

MAX_LAYER_BYTES = 50_000_000_000

Member = TypeVar("Member", bound=PurePath)
_DEEPEST = 5
_JSON = rb"(?:\xef\xbb\xbf)?\s*\{"
_BEGINNINGS = {
    ".gpkg": rb"SQLite format 3\0.{52}GP",
    ".shp": rb"\0\0\x27\x0a",
    ".dbf": rb"[\x02-\x05\x30\x31\x83\x8b].{0,40}\0",
    ".geojson": _JSON,
    ".json": _JSON,
    ".fgb": rb"fgb\x03",
    ".parquet": rb"PAR1",
    ".geoparquet": rb"PAR1",
    ".osm": rb"(?:<\?xml[^>]*>)?\s*<osm\b",
    ".pbf": rb"\0.{5}OSMHeader",
}
_POINTER = re.compile(rb"OGRVRT|OGRWFS|WFS_Capabilities|gdal_streamed_alg", re.IGNORECASE)
_URL_MARKS = re.compile("[!;]")
_LINKED_CRS = re.compile(rb'"(?:href|url)"\s*:')
LAYER_SUFFIXES = (*_BEGINNINGS, *kml_gpx.SUFFIXES, ".zip", ".gdb")


def is_parquet(path: Path) -> bool:
    """Whether the file is read by Arrow instead of GDAL."""
    return path.suffix.lower().endswith("parquet")


def gdal_name(path: Path) -> str:
    """A name for a file that pyogrio will not take for a URL, as it does one with ! or ; in it."""
    if os.name == "nt" or not _URL_MARKS.search(str(path)):
        return str(path)
    links = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, links, ignore_errors=True)
    if not _URL_MARKS.search(path.name):
        (links / "folder").symlink_to(path.parent.absolute())
        return str(links / "folder" / path.name)
    for part in {path, *path.parent.glob(f"{glob.escape(path.stem)}.*")}:
        (links / _URL_MARKS.sub("_", part.name)).symlink_to(part.absolute())
    return str(links / _URL_MARKS.sub("_", path.name))


def datasets(path: Path) -> list[str]:
    """The names under which GDAL can safely open what ``path`` holds."""
    suffix = existing(path).suffix.lower()
    if path.is_dir():
        return _in_folder(path)
    if path.stat().st_size > MAX_LAYER_BYTES:
        raise InputError(
            f"{path.name} is over the limit of {MAX_LAYER_BYTES / 1e9:.0f} GB. Split it by basin."
        )
    if suffix == ".zip":
        return _in_archive(path)
    if suffix not in _BEGINNINGS:
        raise InputError(
            f"{path.name} is not a kind of layer that habitatcap reads. Save it as a GeoPackage, "
            "shapefile (zipped or not), file geodatabase, GeoJSON, GeoParquet, KML, KMZ or GPX."
        )
    try:
        with path.open("rb") as file:
            _check_beginning(file.read(4096), path.name)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if suffix.endswith("json"):
        _refuse_linked_crs(path)
        return [f"GeoJSON:{path}"]
    return [gdal_name(path)]


def _check_beginning(start: bytes, name: str) -> None:
    suffix = PurePosixPath(name).suffix.lower()
    if not re.match(_BEGINNINGS[suffix], start, re.DOTALL) or _POINTER.search(start):
        raise InputError(f"{name} is damaged, or is not a {suffix} file. Export it again.")


def _refuse_linked_crs(path: Path) -> None:
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        members = re.finditer(rb'(?i)"crs"\s*:\s*\{[^}]*\}', content)
        linked = any(_LINKED_CRS.search(member[0].lower()) for member in members)
        del members  # The map cannot close while a search holds it.
    if linked:
        raise InputError(
            f"{path.name} gives its coordinate system as a link, which is not followed. "
            "Remove its 'crs' member and name the system with `crs`."
        )


def _in_folder(folder: Path) -> list[str]:
    if any(folder.glob("*.gdbtable")):
        return [gdal_name(folder)]
    files = [file for file in folder.iterdir() if file.suffix.lower() == ".shp"]
    if not files:  # A download that was unpacked, as NHDPlus is, keeps its parts in folders.
        below = [file for depth in range(_DEEPEST) for file in folder.glob("*/" * depth + "*.*")]
        files = [*_layer_files(below), *(file for file in below if file.suffix.lower() == ".gdb")]
    if not files:
        raise InputError(f"{folder} is a folder with no shapefile or geodatabase. Name a file.")
    return [name for file in sorted(files) for name in datasets(file)]


def _layer_files(files: Sequence[Member]) -> list[Member]:
    """The shapefiles and GeoPackages, and if there are any, the .dbf tables that stand alone."""
    files = [file for file in files if not file.name.startswith("._")]
    layers = [file for file in files if file.suffix.lower() in (".shp", ".gpkg")]
    taken = {file.with_suffix("") for file in layers}
    tables = [file for file in files if file.suffix.lower() == ".dbf" and layers]
    return [*layers, *(file for file in tables if file.with_suffix("") not in taken)]


def _in_archive(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_LAYER_BYTES:
                raise InputError(f"{path.name} unpacks to over {MAX_LAYER_BYTES / 1e9:.0f} GB.")
            members = [PurePosixPath(name) for name in archive.namelist() if "__MACOSX" not in name]
            files = _layer_files(members)
            for member in files:
                with archive.open(str(member)) as file:
                    _check_beginning(file.read(4096), member.name)
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path.name} cannot be unzipped ({error}). Zip it again.") from None
    folders = {member.parent for member in members if member.suffix == ".gdbtable"}
    if not files and not folders:
        raise InputError(
            f"{path.name} holds no shapefile, GeoPackage or geodatabase, only: {listing(members)}."
        )
    return [f"/vsizip/{path.as_posix()}/{member}" for member in sorted([*files, *folders])]
