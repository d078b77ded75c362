"""Windows of a DEM on a server. GDAL decodes the cells, but every byte comes by the HTTP layer."""

import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.vrt import WarpedVRT
from rasterio.warp import Resampling, transform_bounds
from rasterio.windows import Window

from habitatcap.downloads.catalogue import Box, LonLat, Service, widened
from habitatcap.downloads.web import PassingError, Reply, Web
from habitatcap.errors import InputError, ServiceError
from habitatcap.io.crs import WGS84
from habitatcap.io.output import whole_file
from habitatcap.network.terrain.surface import MAX_ROUTED_CELLS

BLOCK_BYTES = 1 << 20
_NO_DATA = -32768
# A window is of whole cells, and so reaches a little beyond its box.
_SLACK_M = 100.0


class _Bytes:
    """A file on a server, fetched a block at a time and never twice."""

    def __init__(self, web: Web, service: Service, url: str) -> None:
        self._web, self._service, self._url = web, service, url
        self._blocks: dict[int, bytes] = {}
        self.size = 0
        #: GDAL cannot pass an exception through, so one is kept here to be raised afterwards.
        self.fault: BaseException | None = None
        self.block(0)

    def block(self, number: int) -> bytes:
        first = number * BLOCK_BYTES

        def keep(reply: Reply) -> None:
            # A server that ignores the range sends the whole file.
            total = reply.headers.get("Content-Range", "").rpartition("/")[2]
            start, size = (first, int(total)) if total.isdecimal() else (0, len(reply.body))
            if not size or start + len(reply.body) < min(first + BLOCK_BYTES, self.size or size):
                raise PassingError("sent fewer bytes than were asked for")
            self.size = size
            for at in range(0, len(reply.body), BLOCK_BYTES):
                self._blocks[(start + at) // BLOCK_BYTES] = reply.body[at : at + BLOCK_BYTES]

        if number not in self._blocks:
            last = min(first + BLOCK_BYTES, self.size or math.inf) - 1
            wanted = {"Range": f"bytes={first}-{last}", "Accept-Encoding": "identity"}
            self._web.ask(self._service, keep, url=self._url, headers=wanted)
        return self._blocks[number]


class _Reader(io.RawIOBase):
    """Those bytes as an open file."""

    def __init__(self, source: _Bytes) -> None:
        self._source, self._at = source, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._source.size)[whence]
        return self._at

    def read(self, size: int = -1) -> bytes:
        source, found = self._source, bytearray()
        end = source.size if size < 0 else min(self._at + size, source.size)
        try:
            while self._at < end and not source.fault:
                number, within = divmod(self._at, BLOCK_BYTES)
                piece = source.block(number)[within : within + end - self._at]
                found += piece
                self._at += len(piece)
        except BaseException as fault:
            source.fault = fault
        return bytes(found)


class RemoteDem:
    """A DEM that is one GeoTIFF, or one for each degree square that has land."""

    def __init__(self, web: Web, service: Service) -> None:
        self._web, self.service = web, service
        self._files: dict[str, _Bytes | None] = {}

    def covers(self, point: LonLat) -> bool:
        """Whether it has an elevation at a point."""
        if (file := self._file(*map(math.floor, point))) is None:
            return False
        with self._opened(file) as tile:
            x, y = transform_bounds(WGS84, tile.crs, *point, *point)[:2]
            row, column = tile.index(x, y)
            if not (0 <= row < tile.height and 0 <= column < tile.width):
                return False
            cell = tile.read(1, window=Window(column, row, 1, 1), masked=True)
        return bool(np.ma.masked_invalid(cell).count())

    def save(self, box: Box, point: LonLat, path: Path) -> None:
        """Write the cells of a box as a GeoTIFF, on the grid of the tile that holds ``point``."""
        own = self._file(*map(math.floor, point))
        assert own is not None
        with self._opened(own) as tile:
            grid, dtype = _grid(tile, box), tile.dtypes[0]
        cells = np.full((grid["height"], grid["width"]), _NO_DATA, dtype)
        west, south, east, north = map(math.floor, widened(box, _SLACK_M))
        squares = product(range(west, east + 1), range(south, north + 1))
        for file in filter(None, dict.fromkeys([own, *(self._file(*each) for each in squares)])):
            # Tiles nearer the poles have fewer columns. On one grid, this changes no value.
            with (
                self._opened(file) as tile,
                WarpedVRT(tile, **grid, nodata=_NO_DATA, resampling=Resampling.bilinear) as warped,
            ):
                cells = np.where(cells == _NO_DATA, warped.read(1), cells)
        form = {"driver": "GTiff", "count": 1, "dtype": dtype, "nodata": _NO_DATA, "tiled": True}
        with (
            whole_file(path) as scratch,
            rasterio.open(scratch, "w", **form, **grid, compress="deflate") as saved,
        ):
            saved.write(cells, 1)
            saved.units = ("metre",)

    def _file(self, west: int, south: int) -> _Bytes | None:
        row = f"{'S' if south < 0 else 'N'}{abs(south):02d}"
        column = f"{'W' if west < 0 else 'E'}{abs(west):03d}"
        url = self.service.url.format(tile=f"{row}_00_{column}_00")
        if url not in self._files:
            try:
                self._files[url] = _Bytes(self._web, self.service, url)
            except ServiceError as error:
                if error.status not in (403, 404) or url == self.service.url:
                    raise
                self._files[url] = None
        return self._files[url]

    @contextmanager
    def _opened(self, file: _Bytes) -> Iterator[Any]:
        def opener(name: str, mode: str = "rb") -> _Reader:
            if name != "dem.tif":  # GDAL looks for other files beside it.
                raise FileNotFoundError(name)
            return _Reader(file)

        try:
            with rasterio.open("dem.tif", driver="GTiff", opener=opener) as tile:
                if tile.crs is None:
                    raise self.service.error("sent a GeoTIFF with no coordinate system")
                yield tile
        except rasterio.errors.RasterioError:
            raise file.fault or self.service.error("sent no readable GeoTIFF") from None
        if file.fault:
            raise file.fault


def _grid(tile: Any, box: Box) -> dict[str, Any]:
    """The part of a tile's grid, continued beyond its edges, that holds a box."""
    west, south, east, north = transform_bounds(WGS84, tile.crs, *box)
    (top, left), (bottom, right) = tile.index(west, north), tile.index(east, south)
    window = Window(left, top, right - left + 1, bottom - top + 1)
    if window.width * window.height > MAX_ROUTED_CELLS:
        raise InputError(
            f"This watershed needs a DEM of over {MAX_ROUTED_CELLS:,} cells, which is the limit "
            "for finding streams. Move `outlet` upstream."
        )
    size = {"width": int(window.width), "height": int(window.height)}
    return {"crs": tile.crs, "transform": tile.window_transform(window), **size}
