"""Layers that have arrived whole, kept so that a second try fetches none of them again."""

import contextlib
import datetime
import hashlib
import shutil
from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import pandas as pd

from habitatcap.io.output import whole_file

_KEPT = ".habitatcap-fetched"


class Store:
    """The layers fetched for one folder, in a hidden folder inside it.

    Until that folder exists they wait in the nearest one above, so that a download which fails
    leaves nothing half made.
    """

    def __init__(self, out: Path) -> None:
        self._home = out / _KEPT
        waiting = [parent / f"{_KEPT}-{_digest(str(out))}" for parent in out.parents]
        places = [self._home, *waiting]
        self.folder = next(
            (place for place in places if place.is_dir()),
            next(place for place in places if place.parent.is_dir()),
        )
        self._used: set[Path] = set()
        #: The day on which each layer was fetched.
        self.dates: dict[str, datetime.date] = {}

    def path(self, name: str, request: object, suffix: str) -> Path:
        """Where the answer to a request is kept."""
        path = self.folder / f"{name}-{_digest(repr(request))}{suffix}"
        self._used.add(path)
        return path

    def layer(
        self, name: str, request: object, fetch: Callable[[], gpd.GeoDataFrame]
    ) -> gpd.GeoDataFrame:
        """The layer that was kept for this request, or else the one that ``fetch`` gets."""
        path = self.path(name, request, ".parquet")
        try:
            rows = gpd.read_parquet(path)
        except (OSError, ValueError):
            rows = _storable(fetch())
            with whole_file(path) as scratch:
                rows.to_parquet(scratch, index=False)
        self.dates[name] = datetime.date.fromtimestamp(path.stat().st_mtime)
        return rows

    def settle(self) -> None:
        """Move into the finished folder, and drop what earlier requests left."""
        with contextlib.suppress(OSError):  # The download itself is whole.
            for path in set(self.folder.iterdir()) - self._used:
                path.unlink()
            if self.folder != self._home:
                shutil.move(self.folder, self._home)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


def _storable(rows: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """JSON lets a column be all null, or mix its types. A file does not."""
    rows = rows.infer_objects().reset_index(drop=True)
    mixed = [name for name in rows if rows[name].dtype == object]
    kinds = {"empty": "float", "boolean": "boolean"}
    return rows.astype(
        {name: kinds.get(pd.api.types.infer_dtype(rows[name].dropna()), "string") for name in mixed}
    )
