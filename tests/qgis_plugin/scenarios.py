"""What a user does in QGIS. `qgis --code` runs this file, and `test_plugin.py` judges what each scenario saw."""

import itertools
import json
import os
import subprocess
import sys
import time
import traceback
from pathlib import Path
from unittest import mock

import processing
from qgis import core, utils
from qgis.PyQt import QtCore, QtGui, QtWidgets

FOLDER, PROGRAM = Path(os.environ["FOLDER"]), os.environ["PROGRAM"]
SAMPLE, SMALL = FOLDER / "sample", FOLDER / "small"
PROJECT = core.QgsProject.instance()


def plugin():
    return utils.plugins["gisfarm_qgis"]


def click(text):
    next(action for action in plugin().menu.actions() if action.text().startswith(text)).trigger()


def load(name):
    with mock.patch.object(QtWidgets.QFileDialog, "getOpenFileName", return_value=(str(FOLDER / name), "")):
        click("Load a result")


def wait_until(condition):
    """Keeps the window alive meanwhile, and returns how many turns it got."""
    turns = 0
    while not condition():
        QtCore.QCoreApplication.processEvents()
        time.sleep(0.02)
        turns += 1
    return turns


class Run:
    """An algorithm, started by the Run button of its dialog."""

    def __init__(self, name, values):
        core.QgsSettings().setValue("gisfarm/program", PROGRAM)
        self.dialog = processing.createAlgorithmDialog(f"gisfarm:{name}", values)
        self.progress = []
        self.dialog.findChild(QtWidgets.QProgressBar, "progressBar").valueChanged.connect(self.progress.append)
        self.dialog.show()
        self.dialog.runButton().click()
        assert self.dialog.cancelButton().isEnabled(), "the dialog refused its values: " + self.log()

    def log(self):
        return self.dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()

    def results(self):
        self.turns = wait_until(self.dialog.runButton().isEnabled)
        assert self.dialog.wasExecuted() and self.dialog.results(), self.log()
        return self.dialog.results()


def refusal(name, values):
    feedback = core.QgsProcessingFeedback()
    try:
        processing.run(f"gisfarm:{name}", values, feedback=feedback)
    except core.QgsProcessingException as error:
        return f"{error} {feedback.textLog()}"
    raise AssertionError("it was not refused")


def load_from_the_menu():
    from gisfarm_qgis import results

    load("farm.gpkg")
    group = PROJECT.layerTreeRoot().children()[0]
    QtCore.QCoreApplication.processEvents()
    view, farm = utils.iface.mapCanvas().extent(), results.extent(group)
    seen = {
        "view_over_farm": min(view.width() / farm.width(), view.height() / farm.height()),
        "group": group.name(),
        "layers": [node.name() for node in group.findLayers()],
        "soil_renderer": PROJECT.mapLayersByName("Soil bearing capacity")[0].renderer().type(),
        "panel": plugin().panel.widget().toPlainText(),
        "known": [*results.FARM, *results.SITE],
        "format_version": results.FORMAT_VERSION,
    }
    utils.unloadPlugin("gisfarm_qgis")
    left = [action.text() for action in utils.iface.pluginMenu().actions()]
    left += [provider.id() for provider in core.QgsApplication.processingRegistry().providers()]
    return {**seen, "left_after_unloading": [name for name in left if name == "gisfarm"]}


def drop_on_the_window():
    utils.unloadPlugin("gisfarm_qgis")
    accept = QtCore.QTimer()
    accept.timeout.connect(lambda: (dialog := QtWidgets.QApplication.activeModalWidget()) and dialog.accept())
    accept.start(100)
    data = QtCore.QMimeData()
    data.setUrls([QtCore.QUrl.fromLocalFile(str(FOLDER / "farm.gpkg"))])
    how = (QtCore.QPoint(5, 5), QtCore.Qt.CopyAction, data, QtCore.Qt.LeftButton, QtCore.Qt.NoModifier)
    for event in (QtGui.QDragEnterEvent(*how), QtGui.QDropEvent(*how)):
        QtWidgets.QApplication.sendEvent(utils.iface.mainWindow(), event)
    wait_until(PROJECT.count)

    layers = {layer.name().split()[-1]: layer for layer in PROJECT.mapLayers().values()}
    settings = core.QgsMapSettings()
    settings.setLayers(PROJECT.layerTreeRoot().layerOrder())
    settings.setDestinationCrs(layers["turbines"].crs())
    settings.setExtent(layers["boundary"].extent().buffered(1000))
    settings.setOutputSize(QtCore.QSize(1500, 1400))
    settings.setOutputDpi(254)
    job = core.QgsMapRendererParallelJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()

    def pixel(point):
        at = settings.mapToPixel().transform(point)
        return image.pixel(int(at.x()), int(at.y()))

    def section(line):
        """Its hue, and its width in pixels."""
        start, end = line.asPolyline()
        along = settings.mapToPixel().transform(line.centroid().asPoint())
        step = (end - start).normalized()
        across = [
            image.pixelColor(round(along.x() + i * step.y()), round(along.y() + i * step.x())) for i in range(-9, 10)
        ]
        return round(across[9].hue() / 30), sum(colour.saturation() > 200 for colour in across)

    labelling = job.takeLabelingResults()
    return {
        "invalid": [name for name, layer in layers.items() if not layer.isValid()],
        "labels": [label.labelText for label in labelling.labelsWithinRect(settings.extent())],
        "turbine_greys": [QtGui.qGray(pixel(f.geometry().asPoint())) for f in layers["turbines"].getFeatures()],
        "background_grey": QtGui.qGray(image.pixel(100, 700)),
        "sections": [section(feature.geometry()) for feature in layers["feeders"].getFeatures()],
    }


def load_other_files():
    seen = {}
    for name in ("foreign", "text", "newer"):
        load(f"{name}.gpkg")
        seen[name] = utils.iface.messageBar().currentItem().text()
    seen["layer_count"] = PROJECT.count()
    load("format_1.gpkg")
    return {
        **seen,
        "format_1": [node.name() for node in PROJECT.layerTreeRoot().findLayers() if node.layer().isValid()],
    }


def print_layouts():
    load("farm.gpkg")
    seen = {}
    for paper in ("A3", "A4"):
        if paper == "A4":
            turbines = utils.iface.activeLayer()
            with core.edit(turbines):
                turbines.translateFeature(1, 3, 4)
        click(f"Make an {paper}")
        layout = PROJECT.layoutManager().layouts()[-1]
        options = core.QgsLayoutExporter.PdfExportSettings()
        options.textRenderFormat = core.QgsRenderContext.TextFormatAlwaysText
        options.dpi = 100
        assert core.QgsLayoutExporter(layout).exportToPdf(str(FOLDER / f"{paper}.pdf"), options) == 0
        items = [item for item in layout.items() if isinstance(item, core.QgsLayoutItem) and item.id()]
        boxes = {item.id(): item.mapRectToScene(item.rect()).adjusted(0.1, 0.1, -0.1, -0.1) for item in items}
        page = layout.pageCollection().page(0).rect()
        seen[paper] = {
            "scale": layout.referenceMap().scale(),
            "items": list(boxes),
            "panel": plugin().panel.widget().toPlainText(),
            "off_the_page": [name for name, box in boxes.items() if not page.contains(box)],
            "overlapping": [(a, b) for a, b in itertools.combinations(boxes, 2) if boxes[a].intersects(boxes[b])],
        }
    return seen


def pollute():
    """As QGIS does on Windows and macOS."""
    wrong = FOLDER / "qgis-own"
    (wrong / "numpy").mkdir(parents=True)
    (wrong / "numpy" / "__init__.py").write_text("raise ImportError('this is the numpy of QGIS')")
    (wrong / "proj.db").write_text("of another version")
    for name in (
        "PYTHONHOME",
        "PYTHONPATH",
        "PYTHONEXECUTABLE",
        "PROJ_LIB",
        "PROJ_DATA",
        "GDAL_DATA",
        "GDAL_DRIVER_PATH",
    ):
        os.environ[name] = str(wrong)


def design_edit_evaluate():
    untouched = dict(os.environ)
    pollute()
    seen = {
        "pollution_breaks_a_plain_child": subprocess.run([PROGRAM, "--version"], capture_output=True).returncode != 0
    }
    common = {"PROJECT": str(SMALL / "project.toml"), "TIME_LIMIT": 1, "SETTINGS": "layout.count=5"}
    run = Run("design", {**common, "SEED": 7, "OUTPUT": str(FOLDER / "first.gpkg")})
    seen.update(first=run.results(), window_turns=run.turns, progress=run.progress)

    turbines = utils.iface.activeLayer()
    turbines.startEditing()
    moved, copied = list(turbines.getFeatures())[:2]
    turbines.translateFeature(moved.id(), 3, 4)
    beside = copied.geometry()
    beside.translate(50, 0)
    turbines.addFeature(core.QgsVectorLayerUtils.createFeature(turbines, beside))
    seen["panel_while_editing"] = plugin().panel.widget().toPlainText()
    values = {**common, "TURBINES": turbines.id()}
    seen["same_output"] = refusal("evaluate", {**values, "OUTPUT": str(FOLDER / "first.gpkg")})
    command = [PROGRAM, "design", common["PROJECT"], "-o", FOLDER / "first.gpkg"]
    seen["program_while_editing"] = subprocess.run(command, env=untouched, capture_output=True, text=True).stderr
    seen["second"] = Run("evaluate", {**values, "OUTPUT": str(FOLDER / "second.gpkg")}).results()
    turbines.rollBack()
    return {**seen, "groups_shown": [group.isVisible() for group in PROJECT.layerTreeRoot().children()]}


def design_from_layers():
    def opened(source, name, provider="ogr"):
        kind = core.QgsRasterLayer if provider == "gdal" else core.QgsVectorLayer
        return PROJECT.addMapLayer(kind(source if provider == "memory" else f"{SAMPLE}/gis/{source}", name, provider))

    boundary = opened("boundary.geojson", "boundary")
    sketch = opened("Point?field=kept:integer", "my sketch", "memory")
    sketch.setCrs(boundary.crs())
    corner = next(boundary.getFeatures()).geometry().vertexAt(0)
    for kept, point in enumerate((core.QgsPointXY(corner), boundary.extent().center())):
        place = core.QgsGeometry.fromPointXY(point)
        sketch.dataProvider().addFeature(core.QgsVectorLayerUtils.createFeature(sketch, place, {0: kept}))
    sketch.setSubsetString("kept = 1")
    values = {"NAME": 'Wągrowiec <b>&" \\ $5_a$', "BOUNDARY": boundary.id(), "COUNT": 3, "TIME_LIMIT": 1}
    values.update(CURVE=str(SAMPLE / "turbine_3mw.csv"), HUB_HEIGHT=100, ROTOR_DIAMETER=120)
    values.update(WIND=str(SAMPLE / "mast_80m.csv"), WIND_HEIGHT=80, SHEAR=0.14)
    values.update(SPEED_COLUMN="speed_ms", DIRECTION_COLUMN="direction_deg")
    values.update(ELEVATION=opened("elevation.tif", "elevation", "gdal").id(), MAX_SLOPE=15)
    values.update(ROADS=opened("infrastructure.gpkg|layername=main_roads", "roads").id())
    values.update(GRID_LINES=opened("infrastructure.gpkg|layername=grid_lines", "grid").id())
    values.update(EXCLUDE_1=[opened("swamps.shp", "swamps").id()], EXCLUDE_1_SETBACK=100, EXCLUDE_1_BLOCKS=[0, 1])
    values.update(EXCLUDE_2=[sketch.id()], EXCLUDE_2_SETBACK=1500)
    values.update(PROJECT=str(FOLDER / "made.toml"), OUTPUT=str(FOLDER / "made.gpkg"))
    Run("designfromlayers", values).results()

    (FOLDER / "edited.toml").write_text((FOLDER / "made.toml").read_text() + "# my note\n")
    values.update(PROJECT=str(FOLDER / "edited.toml"), OUTPUT=str(FOLDER / "other.gpkg"))
    seen = {"over_an_edited_project": refusal("designfromlayers", values)}
    sketch.setCrs(core.QgsCoordinateReferenceSystem())
    return {**seen, "without_crs": refusal("designfromlayers", values)}


def cancel():
    values = {"PROJECT": str(SMALL / "project.toml"), "TIME_LIMIT": 3600, "OUTPUT": str(FOLDER / "farm.gpkg")}
    started = []
    popen = subprocess.Popen
    with mock.patch("subprocess.Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1]):
        run = Run("design", values)
        wait_until(lambda: any(percent > 0 for percent in run.progress))
    before = sum(child.poll() is None for child in started)
    run.dialog.cancelButton().click()
    wait_until(run.dialog.runButton().isEnabled)
    after = sum(child.poll() is None for child in started)
    return {
        "children_before": before,
        "children_after": after,
        "succeeded": bool(run.dialog.results()),
        "layer_count": PROJECT.count(),
    }


def missing_program():
    values = {"PROJECT": str(FOLDER / "bad.toml"), "OUTPUT": str(FOLDER / "farm.gpkg")}
    box = QtWidgets.QMessageBox
    with mock.patch.object(box, "information", side_effect=[box.Cancel, box.Open]) as asked:
        declined = refusal("design", values)
        with mock.patch.object(QtWidgets.QFileDialog, "getOpenFileName", return_value=(PROGRAM, "")):
            messages = [refusal("design", values) for _ in range(2)]
    return {"declined": declined, "times_asked": asked.call_count, "messages": messages}


def fail(*error):
    """In place of QGIS's dialog, which would wait for a click."""
    traceback.print_exception(*error, file=sys.__stderr__)
    sys.__stderr__.flush()
    os._exit(1)


def main():
    (FOLDER / "outcome.json").write_text(json.dumps(globals()[os.environ["SCENARIO"]]()))
    utils.iface.mapCanvas().stopRendering()
    PROJECT.clear()
    os._exit(0)


sys.excepthook = utils.showException = lambda *error, **_: fail(*error[:3])
QtCore.QTimer.singleShot(0, main)
