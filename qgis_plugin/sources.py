"""Hands layers that are open in QGIS to the program, just as QGIS shows them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsMapLayer,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProviderRegistry,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
)

from .results import file_of

_READ_IN_PLACE = (".gpkg", ".shp", ".geojson")


class Snapshot:
    """A vector layer with its filter and unsaved edits. Take it in the main thread, and save it in any."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        _require_crs(layer)
        self.name, self.shape, self.crs = layer.name(), layer.wkbType(), layer.crs()
        self.features = QgsVectorLayerFeatureSource(layer)
        self.fields = QgsFields()
        for field in layer.fields():
            if field.name().lower() != "fid":  # pasted and unsaved features have no valid one
                self.fields.append(field)

    def save(self, path: Path, feedback: QgsProcessingFeedback) -> None:
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        writer = QgsVectorFileWriter.create(
            str(path), self.fields, self.shape, self.crs, QgsCoordinateTransformContext(), options
        )
        names = self.fields.names()
        for feature in self._in_table_order():
            if feedback.isCanceled():
                raise QgsProcessingException("Cancelled.")
            copy = QgsFeature(self.fields)
            copy.setGeometry(feature.geometry())
            copy.setAttributes([feature[name] for name in names])
            if writer.hasError() or not writer.addFeature(copy):
                raise QgsProcessingException(f"Cannot copy {self.name} to {path}: {writer.errorMessage()}")
        del writer  # which closes the file

    def _in_table_order(self) -> list[QgsFeature]:
        """As if the edits were saved. QGIS gives edited features first, and counts new ones down from -1."""
        return sorted(self.features.getFeatures(), key=lambda feature: (feature.id() < 0, abs(feature.id())))


def source_of(layer: QgsMapLayer) -> dict[str, Any]:
    """A source for the project file. Its `path` is a Snapshot where no file holds what QGIS shows."""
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
    if path is None or layer.providerType() != "gdal":
        raise QgsProcessingException(f"{layer.name()} is not a file. Export it as a GeoTIFF, and choose that.")
    if layer.crs() == provider.crs():
        return in_place
    if provider.crs().isValid():
        raise QgsProcessingException(
            f"{layer.name()} has one CRS in QGIS and another in its file. Export it as a GeoTIFF with the "
            "right one, and choose that."
        )
    standard = layer.crs().authid().startswith("EPSG:")
    return {**in_place, "crs": layer.crs().authid() if standard else layer.crs().toWkt()}


def _require_crs(layer: QgsMapLayer) -> None:
    if not layer.crs().isValid():
        raise QgsProcessingException(f"{layer.name()} has no CRS. Set it in the layer's properties.")
