"""The example watersheds and published tables that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled(*parts: str) -> Path:
    """A path under ``gis_data``: inside the package in a wheel, beside it in a clone."""
    installed = _PACKAGE / "gis_data"
    return (installed if installed.is_dir() else _PACKAGE.parent / "gis_data").joinpath(*parts)


def io_data(name: str) -> Path:
    """A file or folder of the definitions that inputs are read by: roles, units and sources."""
    return Path(__file__).parent / "data" / name
