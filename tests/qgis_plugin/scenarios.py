"""What a user does in QGIS. `qgis --code` runs this file, and `test_plugin.py` judges what each scenario saw."""

import itertools
import json
import math
import os
import signal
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


def panel_text():
    QtCore.QCoreApplication.processEvents()  # the panel follows an edit at the next turn of the event loop
    return plugin().panel.text.toPlainText()


def load(name):
    with mock.patch.object(QtWidgets.QFileDialog, "getOpenFileName", return_value=(str(FOLDER / name), "")):
        click("Load a result")


def wait_until(condition):
    """Keeps the window alive meanwhile, and returns how many turns it got."""
    turns = 0
    while not condition():
        assert turns < 15_000, "it never happened"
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
        "panel": plugin().panel.text.toPlainText(),
        "known": list(results.tree_of(results.layers_of(group))),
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
            "panel": panel_text(),
            "off_the_page": [name for name, box in boxes.items() if not page.contains(box)],
            "overlapping": [(a, b) for a, b in itertools.combinations(boxes, 2) if boxes[a].intersects(boxes[b])],
        }
    return seen


def open_a_renamed_project():
    from gisfarm_qgis import revision

    def texts():
        layouts = PROJECT.layoutManager().layouts()
        chosen = [layout for layout in layouts if layout.name() == "Site layout" or layout.name().endswith("A3")]
        labels = [[item for item in each.items() if isinstance(item, core.QgsLayoutItemLabel)] for each in chosen]
        return [" ".join(label.currentText() for label in own) for own in labels]

    assert utils.iface.addProject(f"geopackage:{FOLDER / 'copy.gpkg'}?projectName=gisfarm")
    files = {
        Path(layer.source().removeprefix("GPKG:").split("|")[0].split(":")[0]).name
        for layer in PROJECT.mapLayers().values()
    }
    seen = {"files": list(files), "recorded": PROJECT.readEntry("gisfarm", "file")[0], "panel": panel_text()}
    click("Make an A3")
    seen["before"], panel = texts(), plugin().panel
    panel.current().setCustomProperty(revision.EARLIER, json.dumps([str(FOLDER / "other.gpkg")]))
    panel.refresh()
    panel.buttons["Previous design"].click()
    seen.update(after=texts(), status=panel.status.text())
    PROJECT.clear()
    # As QGIS's event loop would. Else the layout's window outlives it, and crashes QGIS at the next `clear`.
    QtCore.QCoreApplication.sendPostedEvents(None, QtCore.QEvent.DeferredDelete)
    seen["closed"] = [panel_text(), panel.status.text()]
    click("Help")
    return {**seen, "help": plugin().help.page.toPlainText()}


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
    seen["panel_while_editing"] = panel_text()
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


def fill_in_the_form():
    core.QgsSettings().setValue("gisfarm/program", PROGRAM)
    names = {"BOUNDARY": "boundary", "HOMES": "house"}
    layers = {
        key: PROJECT.addMapLayer(core.QgsVectorLayer(f"{SMALL}/site.geojson", name)) for key, name in names.items()
    }
    for layer in layers.values():
        layer.setSubsetString(f"kind = '{layer.name()}'")
    for key, name in {
        "ELEVATION": f"GPKG:{SMALL}/rasters.gpkg:ground",
        "SOIL": f"/vsizip/{SMALL}/soil.zip/soil.tif",
    }.items():
        layers[key] = PROJECT.addMapLayer(core.QgsRasterLayer(name, key.lower()))
    layers["SOIL"].dataProvider().setUserNoDataValue(1, [core.QgsRasterRange(-1, -1)])

    def run(button):
        button.click()
        wait_until(lambda: form.task is None)
        return form.log.toPlainText()

    click("Design from layers")
    form = plugin().form
    seen = {"size": [form.width(), form.height()], "tabs": [form.tabs.tabText(i) for i in range(form.tabs.count())]}
    seen["scrolls"] = []
    for index in range(form.tabs.count()):
        form.tabs.setCurrentIndex(index)
        QtCore.QCoreApplication.processEvents()
        area = form.tabs.currentWidget()
        seen["scrolls"] += [bar.maximum() for bar in (area.verticalScrollBar(), area.horizontalScrollBar())]
    seen["blank"] = run(form.design)
    centre = layers["BOUNDARY"].extent().center()
    form.fill({key: layer.id() for key, layer in layers.items()})
    form.fill({"COUNT": 3, "CURVE": str(SMALL / "curve.csv"), "ROTOR_DIAMETER": 90, "TIME_LIMIT": 1})
    form.fill({"WIND": str(SMALL / "wind.csv"), "WIND_KIND": 1, "WIND_HEIGHT": 80, "SHEAR": 0.14})
    form.fill({"MAST": f"{centre.x()},{centre.y()} [{layers['BOUNDARY'].crs().authid()}]"})
    form.fill({"NOISE_LIMIT": 45, "HOME_SETBACK": 300})
    seen["no_hub_height"] = run(form.check)
    form.fill({"HUB_HEIGHT": 90, "SOUND_LEVEL": 103, "SOUND": str(SMALL / "curve.csv")})
    seen["two_sounds"] = run(form.check)
    form.fill({"SOUND": None})
    form.output.setFilePath(str(FOLDER / "mine"))
    seen["designed"] = run(form.design)
    seen["groups"] = [group.name() for group in PROJECT.layerTreeRoot().findGroups()]
    click("Design from layers")
    values = plugin().form.values()
    seen["remembered"] = [values["HUB_HEIGHT"], values["HOMES"] == layers["HOMES"].id(), values["MAST"] is not None]
    return {**seen, "next_output": Path(plugin().form.output.filePath()).name}


def start_from_the_map():
    from gisfarm_qgis import memory

    def run(button):
        button.click()
        wait_until(lambda: form.task is None)
        return form.log.toPlainText()

    def names(*keys):
        return [PROJECT.mapLayer(form.values()[key]).name() if form.values()[key] else None for key in keys]

    core.QgsSettings().setValue("gisfarm/program", PROGRAM)
    outline = PROJECT.addMapLayer(core.QgsVectorLayer(str(FOLDER / "data" / "b.gpkg"), "Untitled"))
    PROJECT.addMapLayer(core.QgsVectorLayer(str(FOLDER / "data" / "old.gpkg"), "road signs"))
    PROJECT.addMapLayer(core.QgsVectorLayer(str(FOLDER / "data" / "b.gpkg"), "Flurstücke"))
    click("Design from layers")
    form = plugin().form
    seen = {"guessed": names("BOUNDARY", "PARCELS", "ROADS"), "told": form.guessed.text()}
    form.reject()

    values = {"BOUNDARY": outline.id(), "OSM": str(FOLDER / "data" / "map.osm"), "FOLDER": str(FOLDER / "site")}
    Run("init", values).results()
    PROJECT.setFileName(str(FOLDER / "job.qgz"))
    click("Design from layers")
    form, curve = plugin().form, str(FOLDER / "data" / "3000.csv")
    seen["filled"] = names("BOUNDARY", "ROADS", "TRACKS", "COVER")
    form.fill({"WIND": str(FOLDER / "data" / "wind.csv"), "WIND_KIND": 1, "WIND_HEIGHT": 100, "SHEAR": 0.14})
    form.fill({"CURVE": curve, "HUB_HEIGHT": 100, "OTHER_HUBS": "120", "ROTOR_DIAMETER": 100, "COUNT": 2})
    form.fill({"MORE_TYPES": ["small", str(FOLDER / "data" / "2000.csv"), "80", "80", "", ""], "CURRENCY": "EUR"})
    form.fill({"EXISTING": PROJECT.mapLayersByName("road signs")[0].id(), "TIME_LIMIT": 1})
    form.fill({"MEAN_SPEED_MS": 7, "MEAN_SPEED_HEIGHT": 100})
    seen["check"] = run(form.check)
    seen["land_km2"] = [
        next(layer.getFeatures()).geometry().area() / 1e6
        for layer in PROJECT.mapLayersByName("Buildable land (last check)")
    ]
    for index in range(form.tabs.count() * ("PICTURES" in os.environ)):
        form.tabs.setCurrentIndex(index)
        QtCore.QCoreApplication.processEvents()
        form.grab().save(f"{os.environ['PICTURES']}/tab{index}.png")
    seen["designed"] = run(form.design)
    seen["stored"] = [
        json.loads(PROJECT.readEntry("gisfarm", "form")[0])["CURVE"],
        memory.recall(PROJECT)["CURVE"] == curve,
    ]

    before = {path: path.read_bytes() for path in (FOLDER / "site").glob("farm*/*")}
    before[FOLDER / "site" / "farm.toml"] = (FOLDER / "site" / "farm.toml").read_bytes()
    values = {**form.values(), "COUNT": 500, "PROJECT": str(FOLDER / "site" / "farm.toml")}
    seen["refused"] = refusal("designfromlayers", {**values, "OUTPUT": str(FOLDER / "site" / "other.gpkg")})
    after = [*(FOLDER / "site").glob("farm*/*"), FOLDER / "site" / "farm.toml"]
    return {**seen, "left_alone": {path: path.read_bytes() for path in after} == before}


def hand_over():
    core.QgsSettings().setValue("gisfarm/program", PROGRAM)
    load("small/result.gpkg")
    seen = {"check": processing.run("gisfarm:check", {"PROJECT": str(SMALL / "project.toml")})}
    with mock.patch.object(QtGui.QDesktopServices, "openUrl") as opened:
        for entry in ("Write the report", "Export"):
            click(entry)
            plugin().dialog.runButton().click()
            wait_until(plugin().dialog.runButton().isEnabled)
    values = {"RESULT": str(SMALL / "result.gpkg"), "SHEET": 1, "PAPER": 1, "OUTPUT": str(FOLDER / "sheet.svg")}
    seen["sheet"] = processing.run("gisfarm:map", values)["OUTPUT"]
    processing.run("gisfarm:export", {"RESULT": values["RESULT"], "AUDIENCE": 1, "OUTPUT": str(FOLDER / "office.gpkg")})
    utils.iface.messageBar().clearWidgets()
    with mock.patch.object(QtWidgets.QFileDialog, "getExistingDirectory", return_value=str(FOLDER)):
        click("Try the sample")
    wait_until(lambda: plugin().dialog.algorithm().name() == "design" or utils.iface.messageBar().currentItem())
    seen["sample"] = plugin().dialog.createProcessingParameters().get("PROJECT")
    return {**seen, "opened": [call.args[0].fileName() for call in opened.call_args_list]}


def install():
    from gisfarm_qgis import install, program

    def messages():
        return " ".join(item.text() for item in utils.iface.messageBar().items())

    box = QtWidgets.QMessageBox
    os.environ.update(PIP_NO_INDEX="1", PIP_CONFIG_FILE=os.devnull)
    with mock.patch.object(box, "question", side_effect=[box.No, box.Yes, box.Yes]):
        click("Design from layers")
        seen = {"made_unasked": install.folder().exists()}
        click("Install the program")
        wait_until(lambda: plugin().installing is None)
        seen.update(offline=messages(), found_after_failing=program.find())
        (packages,) = install.folder().glob("lib/*/site-packages")
        (packages / "libraries.pth").write_text(os.environ["LIBRARIES"])  # in place of a download
        pollute()
        click("Install the program")
        seen["window_turns"] = wait_until(lambda: plugin().installing is None)
    seen.update(message=messages(), program=program.find(), has_package=(packages / "gisfarm").is_dir())
    return {**seen, "check": processing.run("gisfarm:check", {"PROJECT": str(SMALL / "project.toml")})}


class Live:
    """A loaded result whose turbines are being edited."""

    def __init__(self, name, program=PROGRAM):
        from gisfarm_qgis import results

        core.QgsSettings().setValue("gisfarm/program", program)
        if name.startswith("geopackage:"):
            assert utils.iface.addProject(name)
            QtCore.QCoreApplication.processEvents()
        else:
            load(name)
        self.panel, self.layers = plugin().panel, results.layers_of(plugin().panel.current())
        self.turbines = self.layers["turbines"]

    def press(self, title):
        self.panel.buttons[title].click()
        wait_until(lambda: self.panel.job is None)
        return self.settled()

    def edit(self, layer, change, *arguments):
        """As a map tool does it."""
        layer.beginEditCommand("edit")
        assert getattr(layer, change)(*arguments) in (True, 0)
        layer.endEditCommand()
        layer.triggerRepaint()
        return self.settled()

    def settled(self):
        wait_until(lambda: not (self.panel.session and self.panel.session.is_behind))
        QtCore.QCoreApplication.processEvents()
        bands, session = self.panel.marks.bands, self.panel.session
        return {
            "text": self.panel.text.toPlainText(),
            "status": self.panel.status.text(),
            "marks": {name: band.numberOfVertices() for name, band in bands.items()},
            **((session and session.answer) or {}),
        }

    def state(self):
        box = utils.iface.mapCanvas().extent()
        return {
            "view": [box.xMinimum(), box.yMinimum(), box.width()],
            "groups": len(PROJECT.layerTreeRoot().children()),
            "layers": [node.layerId() for node in PROJECT.layerTreeRoot().findLayers()],
            "file": Path(self.turbines.source().split("|")[0]).name,
            "is_editing": self.turbines.isEditable(),
        }


def move_turbines():
    live = Live("farm.gpkg")
    turbines, station, canvas = live.turbines, live.layers["substations"], utils.iface.mapCanvas()
    seen = {"unmoved": live.press("Move turbines")}
    first, second, third, _ = turbines.getFeatures()
    home = next(live.layers["homes"].getFeatures()).geometry().asPoint()
    by_the_home = core.QgsGeometry.fromPointXY(home + (first.geometry().asPoint() - home).normalized() * 150)
    seen["by_the_home"] = live.edit(turbines, "changeGeometry", first.id(), by_the_home)
    utils.iface.mainWindow().findChild(QtWidgets.QAction, "mActionUndo").trigger()
    seen["undone"] = live.settled()
    beside = second.geometry()
    beside.translate(50, 0)
    seen["added"] = live.edit(turbines, "addFeature", core.QgsVectorLayerUtils.createFeature(turbines, beside))
    turbines.undoStack().undo()
    seen["substation"] = live.edit(station, "translateFeature", 1, 0, -200)
    seen["deleted"] = live.edit(turbines, "deleteFeature", third.id())

    turbines.addAttribute(core.QgsField("owner", QtCore.QVariant.String))
    turbines.changeAttributeValue(first.id(), turbines.fields().indexOf("owner"), "Wągrowiec")
    turbines.selectByIds([second.id()])  # which is locked, so the button unlocks it
    live.press("Lock selected")
    canvas.zoomByFactor(0.5)
    seen["before"] = live.state()
    seen["redesigned"] = {**live.press("Redesign networks"), **live.state()}
    live.panel.seconds.setValue(1)
    seen["searched"] = {**live.press("Search again"), **live.state()}
    seen["back"] = {**live.press("Previous design"), **live.state()}
    process = live.panel.session.process.processId()
    PROJECT.clear()
    return {**seen, "left_running": Path(f"/proc/{process}").exists(), "marks_left": len(live.panel.marks.bands)}


def bowed(line, by_m):
    """The line with its middle pulled aside."""
    xy = line.densifyByDistance(20).asPolyline()
    aside = (xy[-1] - xy[0]).normalized().perpVector() * by_m
    shares = [min(1, max(0, 1.5 * i / (len(xy) - 1) - 0.25)) for i in range(len(xy))]
    return core.QgsGeometry.fromPolylineXY([xy[i] + aside * math.sin(math.pi * t) ** 2 for i, t in enumerate(shares)])


def draw_and_revise():
    def choose(words):
        next(action for action in panel.buttons["Draw"].menu().actions() if words in action.text()).trigger()
        seen["tools"].append(utils.iface.mapCanvas().mapTool().action().objectName())
        return utils.iface.activeLayer()

    def table():
        cells = panel.comparison.table
        return {
            cells.verticalHeaderItem(row).text(): [cells.item(row, k).text() for k in range(cells.columnCount())]
            for row in range(cells.rowCount())
        }

    def picture(name):
        if "PICTURES" in os.environ:
            save_picture(utils.iface.mainWindow(), f"{os.environ['PICTURES']}/{name}.png")

    utils.iface.mainWindow().setGeometry(0, 0, 1500, 950)
    live = Live(f"geopackage:{FOLDER / 'farm.gpkg'}?projectName=gisfarm")
    panel, layers, seen = live.panel, live.layers, {"tools": [], "drawn": {}}
    live.press("Move turbines")
    seen["rings"] = {name: panel.marks.bands[name].asGeometry().asWkt() for name in ("rotors", "spacing")}
    for words in ("road", "feeder", "export line", "crane pad"):
        layer = choose(words)
        feature = max(layer.getFeatures(), key=lambda feature: feature.geometry().length())
        if words == "crane pad":
            feature = next(layer.getFeatures())
            shape, bearing = feature.geometry(), math.radians(feature["bearing_deg"])
            shape.translate(-6 * math.sin(bearing), -6 * math.cos(bearing))
        else:
            shape = bowed(feature.geometry(), 25)
        seen["drawn"][layer.customProperty("gisfarm/table")] = shape.asWkt()
        seen[words] = live.edit(layer, "changeGeometry", feature.id(), shape)
    layer, nest = choose("no-go"), live.turbines.getFeature(3).geometry().buffer(60, 4)
    seen["drawn"]["no_go"] = nest.asWkt()
    named = {layer.fields().indexOf("name"): "nest"}
    seen["nest"] = live.edit(layer, "addFeature", core.QgsVectorLayerUtils.createFeature(layer, nest, named))
    picture("drawn")
    layers["roads"].commitChanges()  # so one edit is saved, and four are not

    station = layers["substations"]
    for layer in (station, layers["crane_pads"]):
        layer.selectByIds([layer.featureCount()])
    seen["locked"] = live.press("Lock selected")["status"]
    panel.buttons["Redesign networks"].click()
    wait_until(lambda: panel.job is None)  # and not for the live figures, which take another start of the program
    seen["second"] = {"text": panel_text(), "status": panel.status.text(), **live.state()}
    layers["crane_pads"].removeSelection()
    station.selectAll()
    panel.buttons["Lock selected"].click()
    seen["unlocked"] = panel.status.text()
    station.removeSelection()
    seen["third"] = {**live.press("Redesign networks"), **live.state()}
    picture("revised")

    comparison = panel.comparison
    panel.tabs.setCurrentWidget(comparison)
    comparison.table.item(0, 0).setText("As designed")
    comparison.other.setCurrentIndex(comparison.other.findText("Ghost: As designed"))
    seen.update(table=table(), ghost=comparison.ghost.bands["export_line"].asGeometry().asWkt())
    picture("compared")
    comparison.swap.click()
    seen["swapped"] = {**live.state(), "ghost": comparison.other.currentText()}

    session, project = panel.session, SMALL / "project.toml"
    rule = "min_spacing_d = 9\ndownwind_spacing_d = 20\nprevailing_deg = 270"
    project.with_suffix(".new").write_text(project.read_text().replace("min_spacing_d = 3", rule))
    project.with_suffix(".new").replace(project)
    wait_until(lambda: panel.session is not session)
    session = panel.session
    with (SMALL / "site.geojson").open("a") as site:
        site.write("\n")
    wait_until(lambda: panel.session is not session)
    seen["changed"] = live.settled()
    seen["ellipses"] = panel.marks.bands["spacing"].asGeometry().asWkt()

    assert PROJECT.write(str(FOLDER / "job.qgz"))
    PROJECT.clear()
    seen["closed"] = [panel_text(), len(comparison.ghost.bands), comparison.table.columnCount()]
    moved = FOLDER.rename(FOLDER.with_name("moved"))
    assert utils.iface.addProject(str(moved / "job.qgz"))
    panel_text()
    seen["reopened"] = table()["Name"]
    panel.buttons["Previous design"].click()
    seen["back"] = panel.status.text()
    PROJECT.clear()
    moved.rename(FOLDER)
    return {**seen, "homes": describe_homes()}


def lose_the_program():
    live = Live("farm.gpkg", program=str(FOLDER / "gone"))
    seen = {"missing": live.press("Move turbines")["status"]}
    live.edit(live.turbines, "translateFeature", 1, 30, 0)
    core.QgsSettings().setValue("gisfarm/program", PROGRAM)
    seen["found"] = live.press("Move turbines")["change"]

    os.kill(live.panel.session.process.processId(), signal.SIGSTOP)
    live.turbines.beginEditCommand("edit")
    live.turbines.translateFeature(2, 0, 30)
    live.turbines.endEditCommand()
    turns = itertools.count()
    wait_until(lambda: next(turns) > 20)
    seen["hung"] = live.panel.status.text()
    os.kill(live.panel.session.process.processId(), signal.SIGKILL)
    seen["killed"] = live.settled()["status"]

    started, popen = [], subprocess.Popen
    with mock.patch("subprocess.Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1]):
        live.panel.buttons["Redesign networks"].click()
        wait_until(lambda: started)
    started[0].kill()
    wait_until(lambda: live.panel.job is None)
    seen.update(killed_redesign=live.panel.status.text(), edits=live.turbines.undoStack().index())
    live.panel.status.linkActivated.emit("restart")
    return {**seen, "again": live.settled()["change"], **live.state()}


def time_moves():
    """For `benchmarks/live.py`: the seconds from an edit until the panel shows its answer."""
    utils.iface.mainWindow().resize(1500, 950)
    live, seconds = Live("farm.gpkg"), []
    live.press("Move turbines")
    for number in range(1, 10):
        began = time.perf_counter()
        assert live.edit(live.turbines, "translateFeature", number, 10, 10)["change"]["waked_mwh"]
        seconds.append(time.perf_counter() - began)
    return seconds


def save_picture(widget, name):
    began = time.monotonic()
    wait_until(lambda: time.monotonic() > began + 1 and not utils.iface.mapCanvas().isDrawing())
    utils.iface.messageBar().clearWidgets()
    widget.grab().save(str(FOLDER / name))


def take_pictures():
    """For `scripts/make_screenshots.py`."""
    utils.iface.mainWindow().setGeometry(0, 0, 1500, 950)
    utils.iface.mainWindow().findChild(QtWidgets.QDockWidget, "Browser").hide()
    wait_until(iter([False] * 10 + [True]).__next__)
    live = Live("farm.gpkg")
    live.press("Move turbines")
    for dock in utils.iface.mainWindow().findChildren(QtWidgets.QDockWidget):
        dock.setVisible(dock.isVisible() and dock.windowTitle() != "Vertex Editor")
    site = next(live.layers["boundary"].getFeatures()).geometry()
    homes = [home for home in live.layers["homes"].getFeatures() if site.contains(home.geometry())]
    pairs = itertools.product(live.turbines.getFeatures(), homes)
    turbine, home = min(pairs, key=lambda pair: pair[0].geometry().distance(pair[1].geometry()))
    step = (home.geometry().asPoint() - turbine.geometry().asPoint()) * 0.5
    live.edit(live.turbines, "translateFeature", turbine.id(), step.x(), step.y())
    save_picture(utils.iface.mainWindow(), "qgis.png")
    click("Design from layers")
    plugin().form.fill({"WIND": "mast_80m.csv", "WIND_HEIGHT": 80, "SHEAR": 0.14})
    plugin().form.tabs.setCurrentIndex(1)
    save_picture(plugin().form, "qgis-form.png")
    live.panel.session.close()


def describe_homes():
    from gisfarm_qgis import summary

    return summary._homes({"homes": json.loads(os.environ["HOMES"])}, ("noise", "flicker"))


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
