"""What is open in QGIS, as the files and coordinates that the command takes."""

from __future__ import annotations

import re
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
)

from .command import CancelledError, CommandError
from .fields import Field

_OF_MANY_LAYERS = (".gpkg", ".gdb", ".sqlite")


class Inputs:
    """One algorithm's values. Copies of layers are kept in the run, so that it can be repeated."""

    def __init__(
        self, algorithm: Any, values: dict[str, Any], context: Any, feedback: Any, folder: Path
    ) -> None:
        self.algorithm, self.values = algorithm, values
        self.context, self.feedback = context, feedback
        self.folder = folder
        self.copies: Path | None = None

    def is_given(self, name: str) -> bool:
        """Zero counts as given. In a model, a blank is QGIS's NULL."""
        value = self.values.get(name)
        return value not in (None, "", []) and str(value) != "NULL"

    def text(self, name: str) -> str:
        """A field as it was typed, or nothing."""
        if not self.is_given(name):
            return ""
        return str(self.algorithm.parameterAsString(self.values, name, self.context)).strip()

    def flags(self, field: Field) -> list[str]:
        """A field as words for the command. The = keeps a negative number with its flag."""
        if not self.is_given(field.name):
            return []
        return [f"{field.flag}={value}" for value in self._values_of(field) if value]

    def _values_of(self, field: Field) -> list[str]:
        asked = (self.values, field.name, self.context)
        if field.kind == "number":
            return [repr(self.algorithm.parameterAsDouble(*asked))]
        if field.kind == "species":
            names = self.algorithm.parameterDefinition(field.name).options()
            return [",".join(names[at] for at in self.algorithm.parameterAsEnums(*asked))]
        if field.kind == "list":
            return [each.strip() for each in self.text(field.name).split(",")]
        if field.kind == "layer":
            return [":".join(filter(None, self.layer(field.name)))]
        if field.kind == "raster":
            return [self.raster(field.name)]
        if field.kind == "point":
            return [self.lon_lat(field.name)]
        return [self.text(field.name)]

    def lon_lat(self, name: str) -> str:
        """A clicked point, whatever the map's coordinate system."""
        point = self.algorithm.parameterAsPoint(self.values, name, self.context)
        crs = self.algorithm.parameterAsPointCrs(self.values, name, self.context)
        if crs.isValid():
            wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
            to_degrees = QgsCoordinateTransform(crs, wgs84, self.context.transformContext())
            try:
                point = to_degrees.transform(point)
            except QgsCsException:
                raise CommandError(f"{self.text(name)} is outside {crs.description()}.") from None
        return f"{point.x():.7f},{point.y():.7f}"

    def raster(self, name: str) -> str:
        """The file of a raster layer."""
        layer = self.algorithm.parameterAsRasterLayer(self.values, name, self.context)
        if layer is None or not Path(layer.source()).exists():
            raise CommandError("The DEM is not a file. Save it as a GeoTIFF, and choose that.")
        if layer.crs().isValid() and layer.crs() != layer.dataProvider().crs():
            raise CommandError(
                f"{layer.name()} has another coordinate system in QGIS than in its file. "
                "Save it as a GeoTIFF, and choose that."
            )
        return str(layer.source())

    def layer(self, name: str) -> tuple[str, str]:
        """A file, and any layer within it, that holds just what QGIS shows.

        The original is best, since an agency's file may have other tables that belong with it.
        """
        value = self.values[name]
        layer = self.algorithm.parameterAsVectorLayer(self.values, name, self.context)
        if layer and _is_whole(value) and _is_as_saved(layer):
            parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
            path, within = Path(parts["path"]), parts.get("layerName") or ""
            is_named = within and path.suffix.lower() in _OF_MANY_LAYERS
            if path.exists() and (is_named or "|" not in layer.source()):
                return str(path.absolute()), within
        return str(self._copy(name)), ""

    def _copy(self, name: str) -> Path:
        source = self.algorithm.parameterAsSource(self.values, name, self.context)
        if source is None:
            raise CommandError(self.algorithm.invalidSourceError(self.values, name))
        if self.copies is None:  # A new folder each time, so that an earlier run keeps its own.
            (self.folder / "inputs").mkdir(parents=True, exist_ok=True)
            prefix = time.strftime("qgis-%Y-%m-%d-")
            self.copies = Path(tempfile.mkdtemp(prefix=prefix, dir=self.folder / "inputs"))
        # Messages and the run's title give the file's name, so it is the layer's where it can be.
        stem = re.sub(r"\W+", "_", source.sourceName()).strip("_")[:60]
        if not stem or stem.lower().startswith(("gpkg", "sqlite")):
            stem = name.lower()
        path = self.copies / f"{stem}.gpkg"
        if path.exists():
            path = self.copies / f"{stem}-{name.lower()}.gpkg"
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName = "GPKG"
        options.layerOptions = ["FID=qgis_row"]  # A merged layer's own fid need not be unique.
        shape = (source.fields(), source.wkbType(), source.sourceCrs())
        writer = QgsVectorFileWriter.create(
            str(path), *shape, self.context.transformContext(), options
        )
        unchecked = QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks
        copied = 0
        try:
            for feature in source.getFeatures(QgsFeatureRequest(), unchecked):
                if self.feedback.isCanceled():
                    raise CancelledError("Cancelled.")
                if writer.hasError() or not writer.addFeature(feature):
                    raise CommandError(f"{path} could not be written: {writer.errorMessage()}")
                copied += 1
        finally:
            del writer  # This closes the file.
        if not copied:
            raise CommandError(f"{source.sourceName()} has no features, or none is selected.")
        self.feedback.pushInfo(f"Features copied from {source.sourceName()} to {path}: {copied:,}")
        return path


def discard(copies: Path | None) -> None:
    """Remove the copies that were made for a run that did not finish."""
    if copies:
        shutil.rmtree(copies, ignore_errors=True)
        if not any(copies.parent.iterdir()):
            copies.parent.rmdir()


def _is_whole(value: Any) -> bool:
    if not isinstance(value, QgsProcessingFeatureSourceDefinition):
        return True
    is_filtered = getattr(value, "filterExpression", "")  # From QGIS 3.32.
    return not (value.selectedFeaturesOnly or value.featureLimit >= 0 or is_filtered)


def _is_as_saved(layer: QgsVectorLayer) -> bool:
    """Whether it has no filter, unsaved edit, joined field or coordinate system of QGIS's own."""
    provider = layer.dataProvider()
    return bool(
        layer.providerType() == "ogr"
        and not layer.subsetString()
        and not layer.isModified()
        and layer.fields().names() == provider.fields().names()
        and layer.crs() == provider.crs()
    )
