"""Opens the project inside a result in QGIS with no plugin, exports its layouts, and prints what it saw as JSON."""

import json
import os
import sys
from pathlib import Path

from qgis import core

app = core.QgsApplication([], False)
app.initQgis()
result, project = Path(sys.argv[1]), core.QgsProject.instance()
assert project.read(f"geopackage:{result}?projectName=gisfarm")
turbines = project.mapLayer("gisfarm_turbines")
fields, form = turbines.fields(), turbines.editFormConfig()


def tip(feature):
    context = turbines.createExpressionContext()
    context.setFeature(feature)
    return core.QgsExpression.replaceExpressionText(turbines.mapTipTemplate(), context)


def export(layout):
    options, pdf = core.QgsLayoutExporter.PdfExportSettings(), str(result.with_name(f"{layout.name()}.pdf"))
    options.textRenderFormat, options.dpi = core.QgsRenderContext.TextFormatAlwaysText, 40
    if layout.atlas().enabled():
        return core.QgsLayoutExporter.exportToPdf(layout.atlas(), pdf, options)[0]
    return core.QgsLayoutExporter(layout).exportToPdf(pdf, options)


def warning():
    return project.layoutManager().layoutByName("Site layout").itemById("Warnings").currentText().strip()


seen = {
    "crs": project.crs().authid(),
    "valid": {layer.name(): layer.isValid() for layer in project.mapLayers().values()},
    "shown": [layer.name() for layer in project.layerTreeRoot().checkedLayers()],
    "themes": project.mapThemeCollection().mapThemes(),
    "aliases": [field.displayName() for field in fields],
    "editable": [field.name() for i, field in enumerate(fields) if i and not form.readOnly(i)],
    "models": [next(iter(entry.values())) for entry in fields.field("model").editorWidgetSetup().config()["map"]],
    "tips": [tip(feature) for feature in turbines.getFeatures()],
    "exported": {layout.name(): int(export(layout)) for layout in project.layoutManager().layouts()},
    "warnings": [warning()],
}
turbines.startEditing()
turbines.translateFeature(1, 3, -3)
seen["warnings"].append(warning())
turbines.rollBack()
print(json.dumps(seen), flush=True)
os._exit(0)
