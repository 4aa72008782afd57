"""Hands layers that are open in QGIS to the program, just as QGIS shows them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsRectangle,
    QgsUnitTypes,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)
from qgis.PyQt.QtCore import Qt

from .results import file_of

_READ_IN_PLACE = (".gpkg", ".shp", ".geojson")
_CONTAINERS = (".gpkg", ".zip", ".gz", ".tar", ".tgz", ".7z", ".sqlite")
_METRES = QgsUnitTypes.DistanceUnit.DistanceMeters
_MOST_CELLS, _AROUND_M = 100_000_000, 30_000  # a larger raster is copied only this far round the site


class Snapshot:
    """A vector layer with its filter and unsaved edits. Take it in the main thread, and save it in any."""

    SUFFIX = ".gpkg"

    def __init__(self, layer: QgsVectorLayer, stored_only: bool = False) -> None:
        """`stored_only` leaves out joined and virtual fields."""
        _require_crs(layer)
        self.name, self.shape, self.crs = layer.name(), layer.wkbType(), layer.crs()
        self.features = QgsVectorLayerFeatureSource(layer)
        self.fields = QgsFields()
        derived = (QgsFields.FieldOrigin.OriginJoin, QgsFields.FieldOrigin.OriginExpression) if stored_only else ()
        for index, field in enumerate(layer.fields()):
            # Pasted and unsaved features have no valid fid.
            if field.name().lower() != "fid" and layer.fields().fieldOrigin(index) not in derived:
                self.fields.append(field)

    def save(self, path: Path, feedback: QgsProcessingFeedback, table: str = "") -> None:
        """Save the snapshot as the only layer of the file, or as `table` beside any others."""
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        if table:
            options.layerName = table
            if path.exists():
                options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
        writer = QgsVectorFileWriter.create(
            str(path), self.fields, self.shape, self.crs, QgsCoordinateTransformContext(), options
        )
        names = self.fields.names()
        for feature in in_table_order(self.features):
            if feedback.isCanceled():
                raise QgsProcessingException("Cancelled.")
            copy = QgsFeature(self.fields)
            copy.setGeometry(feature.geometry())
            copy.setAttributes([feature[name] for name in names])
            if writer.hasError() or not writer.addFeature(copy):
                raise QgsProcessingException(f"Cannot copy {self.name} to {path}: {writer.errorMessage()}")
        del writer  # which closes the file


class RasterSnapshot:
    """A raster with the CRS and the no-data values that were set in QGIS, for saving as a GeoTIFF."""

    SUFFIX = ".tif"

    def __init__(self, layer: QgsRasterLayer, site: QgsVectorLayer | None) -> None:
        provider, nuller = layer.dataProvider(), QgsRasterNuller()
        self.name, self.crs, self.pipe = layer.name(), layer.crs(), QgsRasterPipe()
        self.extent, self.size = provider.extent(), (provider.xSize(), provider.ySize())
        for band in range(1, provider.bandCount() + 1):
            nuller.setNoData(band, provider.userNoDataValues(band))
        self.pipe.set(provider.clone())
        self.pipe.insert(1, nuller)
        if site is not None and self.size[0] * self.size[1] > _MOST_CELLS:
            self._crop(site)

    def _crop(self, site: QgsVectorLayer) -> None:
        """Crop the raster to the site in whole cells, so that none is resampled."""
        box = QgsCoordinateTransform(site.crs(), self.crs, site.transformContext()).transformBoundingBox(site.extent())
        box = box.buffered(_AROUND_M * QgsUnitTypes.fromUnitToUnitFactor(_METRES, self.crs.mapUnits()))
        box, whole = box.intersect(self.extent), self.extent
        if box.isEmpty():
            raise QgsProcessingException(f"{self.name} does not reach the site. Check the layer, and its CRS.")
        dx, dy = whole.width() / self.size[0], whole.height() / self.size[1]
        west = whole.xMinimum() + dx * round((box.xMinimum() - whole.xMinimum()) / dx)
        south = whole.yMinimum() + dy * round((box.yMinimum() - whole.yMinimum()) / dy)
        self.size = (max(1, int(box.width() / dx)), max(1, int(box.height() / dy)))
        self.extent = QgsRectangle(west, south, west + dx * self.size[0], south + dy * self.size[1])

    def save(self, path: Path, feedback: QgsProcessingFeedback) -> None:
        writer, watcher = QgsRasterFileWriter(str(path)), QgsRasterBlockFeedback()
        writer.setCreateOptions(["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"])
        feedback.canceled.connect(watcher.cancel, Qt.ConnectionType.DirectConnection)
        if writer.writeRaster(self.pipe, *self.size, self.extent, self.crs, QgsCoordinateTransformContext(), watcher):
            path.unlink(missing_ok=True)
            raise QgsProcessingException(f"Cannot copy {self.name} to {path}. {' '.join(watcher.errors())}")


def in_table_order(features: Any) -> list[QgsFeature]:
    """List the features as if the edits were saved. QGIS gives edited ones first, and counts new ones down from -1."""
    return sorted(features.getFeatures(), key=lambda feature: (feature.id() < 0, abs(feature.id())))


def source_of(layer: QgsMapLayer, site: QgsVectorLayer | None = None) -> dict[str, Any]:
    """Return a source for the project file. Its `path` is a snapshot if no plain file holds what QGIS shows."""
    _require_crs(layer)
    path, provider = file_of(layer), layer.dataProvider()
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    in_place = {"path": path, "layer": parts.get("layerName") or None}
    if isinstance(layer, QgsVectorLayer):
        as_saved = (
            path is not None
            and path.suffix.lower() in _READ_IN_PLACE
            and not (layer.isModified() or layer.subsetString())
            and not (parts.get("geometryType") or parts.get("layerId"))
            and layer.crs() == provider.crs()
            and layer.fields().names() == provider.fields().names()
        )
        return in_place if as_saved else {"path": Snapshot(layer)}
    if not (provider.xSize() and provider.ySize()):
        raise QgsProcessingException(
            f"{layer.name()} has no cells of its own. Export it as a GeoTIFF, and choose that."
        )
    bands = layer.renderer().usesBands() if layer.renderer() and layer.bandCount() > 1 else []
    in_place["band"] = bands[0] if len(bands) == 1 else None
    if (
        path is None
        or layer.providerType() != "gdal"
        or path.suffix.lower() in _CONTAINERS
        or parts.get("layerName")
        or any(provider.userNoDataValues(band + 1) for band in range(layer.bandCount()))
        or (provider.crs().isValid() and layer.crs() != provider.crs())
    ):
        return {"path": RasterSnapshot(layer, site), "band": in_place["band"]}
    if layer.crs() == provider.crs():
        return in_place
    standard = layer.crs().authid().startswith("EPSG:")
    return {**in_place, "crs": layer.crs().authid() if standard else layer.crs().toWkt()}


def _require_crs(layer: QgsMapLayer) -> None:
    if not layer.crs().isValid():
        raise QgsProcessingException(f"{layer.name()} has no CRS. Set it in the layer's properties.")
