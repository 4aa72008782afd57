"""The panel: a result's figures, which follow it while it is edited, and the buttons that redesign it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTreeGroup,
    QgsProject,
    QgsSettings,
)
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDockWidget,
    QFileDialog,
    QGridLayout,
    QLabel,
    QMenu,
    QProgressBar,
    QPushButton,
    QSpinBox,
    QTabWidget,
    QTextBrowser,
    QWidget,
)

from . import comparison, editing, inputs, live, marks, origin, program, results, revision, sheet, summary

_SEARCH_S = "gisfarm/search_s"
_COLOURINGS = {"noise and flicker": ("noise", "flicker"), "noise": ("noise",), "flicker": ("flicker",)}
_NO_PROGRAM = "The gisfarm program was not found. <a href='install'>Install it</a> or <a href='locate'>locate it</a>."
_NO_PROJECT = "This result's project file was not found. <a href='project'>Locate it</a>."
_MODES_KEPT = "Each turbine keeps its noise mode. <a href='modes'>Let gisfarm choose them</a>."
_ESTIMATED = "Live. Cables and roads are estimated until you redesign the networks."
_RESHAPE = "mActionReshapeFeatures", "Draw the new stretch from the line back to it, and right-click."
_DRAWING = {  # by layer: the entry in the menu, QGIS's tool, and how to use that
    "roads": ("Reshape a road", *_RESHAPE),
    "feeders": ("Reshape a feeder", *_RESHAPE),
    "export_line": ("Reshape the export line", *_RESHAPE),
    "crane_pads": ("Move a crane pad", "mActionMoveFeature", "Click a pad, and then its new place."),
    "no_go": ("Draw a no-go area", "mActionAddFeature", "Click its corners, and right-click."),
}


class Panel(QDockWidget):
    """The dock of figures. It follows the result that was last put into editing."""

    def __init__(self, iface: Any, install: Callable[[], None]) -> None:
        super().__init__("Wind farm", iface.mainWindow())
        self.setObjectName("gisfarmSummary")
        self.iface, self.install, self.marks = iface, install, marks.Marks(iface.mapCanvas())
        self.session: live.Session | None = None
        self.job: Any = None
        self.notice, self.is_open = "", True
        self._inputs = inputs.Watcher(self)
        self._inputs.changed.connect(self._input_changed)
        self._named: list[Path] = []  # the inputs that the program last named
        self._build()
        project = QgsProject.instance()
        self._connections: list[tuple[Any, Any]] = [
            (iface.currentLayerChanged, self.refresh),
            (iface.mapCanvas().destinationCrsChanged, self.refresh),
            (project.layersAdded, self._watch),
            (project.layerTreeRoot().visibilityChanged, self._soon),
            (project.layersWillBeRemoved, self._forget),
            (project.cleared, self._clear),
            (project.readProject, self._soon),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self._watch(list(project.mapLayers().values()))

    def _build(self) -> None:
        self.text, self.status, self.bar = QTextBrowser(), QLabel(), QProgressBar()
        self.comparison, self.tabs = comparison.Comparison(self.iface.mapCanvas()), QTabWidget()
        self.comparison.chosen.connect(lambda path: self._act(partial(self._show_alternative, path)))
        self.tabs.addTab(self.text, "Figures")
        self.tabs.addTab(self.comparison, "Alternatives")
        self.status.setWordWrap(True)
        self.status.linkActivated.connect(self._follow_link)
        self.colouring, self.seconds = QComboBox(), QSpinBox()
        self.colouring.addItems([f"Colour the homes by {name}" for name in _COLOURINGS])
        self.colouring.currentIndexChanged.connect(self.refresh)
        self.seconds.setRange(1, 36_000)
        self.seconds.setPrefix("for ")
        self.seconds.setSuffix(" s")
        self.seconds.setValue(QgsSettings().value(_SEARCH_S, 30, type=int))
        actions: dict[str, tuple[Any, str]] = {
            "Move turbines": (self._move, "Start editing. Add, delete and undo with QGIS's own tools"),
            "Draw": (None, "Reshape a route, move a crane pad or draw a no-go area"),
            "Lock selected": (self._lock, "Lock the selected features, or unlock them if all are locked"),
            "Redesign networks": (partial(self._revise, False), "Keep what is drawn or locked, and design the rest"),
            "Search again": (partial(self._revise, True), "Keep the locked turbines, and place the others anew"),
            "Previous design": (self._go_back, "Show the design from before the last redesign or search"),
        }
        self.buttons: dict[str, QPushButton] = {}
        body = QWidget()
        grid = QGridLayout(body)
        for row, widget in enumerate((self.tabs, self.colouring, self.status, self.bar)):
            grid.addWidget(widget, row, 0, 1, 2)
        for index, (title, (action, tip)) in enumerate(actions.items()):
            button = self.buttons[title] = QPushButton(title)
            button.setToolTip(tip)
            if action:
                button.clicked.connect(partial(self._act, action))
            grid.addWidget(button, *divmod(8 + index + (title == "Previous design"), 2))
        grid.addWidget(self.seconds, 6, 1)
        menu = QMenu(self)
        for table, (title, _, _) in _DRAWING.items():
            menu.addAction(title, partial(self._act, partial(self._draw, table)))
        self.buttons["Draw"].setMenu(menu)
        grid.setContentsMargins(2, 2, 2, 4)
        body.setMinimumWidth(350)
        self.setWidget(body)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.refresh)

    def shut(self) -> None:
        self.is_open = False
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._inputs.watch([])
        self.comparison.ghost.show(None)
        self._stop()

    def current(self) -> QgsLayerTreeGroup | None:
        """Return the result that holds the selected layer, else the one being followed, else the topmost."""
        active = self.iface.activeLayer()
        loaded = [group for group in results.groups(QgsProject.instance()) if "turbines" in results.layers_of(group)]
        selected = [group for group in loaded if active and group.findLayer(active.id())]
        followed = [group for group in loaded if self.session and group is self.session.group]
        return next(iter(selected + followed + loaded), None)

    def refresh(self, *_: Any) -> None:
        if not self.is_open:
            return
        group, by = self.current(), list(_COLOURINGS.values())[self.colouring.currentIndex()]
        session = self.session if self.session and self.session.group is group else None
        answer = session.answer if session else None
        scrolled = self.text.verticalScrollBar().value()
        self.text.setHtml("No result is loaded." if group is None else summary.as_html(group, answer, by))
        self.text.verticalScrollBar().setValue(scrolled)
        self.comparison.follow(group)
        self.comparison.setEnabled(self.job is None)
        if answer:
            self._named = [Path(file) for file in answer.get("files", ())]
        self._inputs.watch([] if group is None else [*inputs.files_of(group), *self._named * bool(session)])
        if group is not None:
            sheet.update(group, QgsProject.instance())
        if group is not None and answer:
            self.marks.show(group, answer, by)
        else:
            self.marks.clear()
        self.colouring.setVisible(bool(answer and answer["homes"]))
        self.status.setText(self._status(session))
        self.status.setVisible(bool(self.status.text()))
        self.bar.setVisible(self.job is not None)
        for title, button in self.buttons.items():
            ready = group is not None and self.job is None
            button.setEnabled(ready and (title != "Previous design" or bool(revision.earlier(group))))

    def follow(self, group: QgsLayerTreeGroup) -> None:
        self._stop()
        self.notice = ""
        if command := self._command(group, "live"):
            self.session = live.Session(group, command)
            self.session.changed.connect(self.refresh)
        self.show()
        self.refresh()

    def _input_changed(self) -> None:
        """Start the program afresh. It reads the project again, and says what has changed."""
        group = self.current()
        if group is not None and self.job is None:
            self.follow(group)

    def _status(self, session: live.Session | None) -> str:
        if self.job is not None:
            return "Designing… <a href='cancel'>Cancel</a>"
        lines = [self.notice] * bool(self.notice)
        if session and session.is_behind:
            lines.append("Working…" if session.ready else "Reading the site. The figures will follow your edits.")
        elif session and session.problem:
            lines.append(_alarm(session.problem) + " <a href='restart'>Start it again</a>" * session.ended)
        elif session:
            turbines = results.layers_of(session.group)["turbines"]
            lines += [_ESTIMATED, *[_MODES_KEPT] * editing.has_modes(turbines), *map(_alarm, session.warnings)]
        return "<br>".join(lines)

    def _command(self, group: QgsLayerTreeGroup, name: str) -> list[str] | None:
        found, project = program.find(), origin.project_of(group)
        if found and project:
            return [found, name, str(origin.file_of(group)), f"--project={project}"]
        self.notice = _NO_PROJECT if found else _NO_PROGRAM
        return None

    def _stop(self) -> None:
        if self.session:
            self.session.close()
            self.session.deleteLater()
        self.session = None
        self.marks.clear()

    def _soon(self, *_: Any) -> None:
        self._timer.start(0)

    def _watch(self, layers: list[Any]) -> None:
        for layer in layers:
            if layer.customProperty(results.TABLE) in live.EDITABLE:
                layer.editingStarted.connect(self._editing_started)
                layer.layerModified.connect(self._soon)
                layer.editingStopped.connect(self._soon)

    def _forget(self, removed: list[Any]) -> None:
        ids = {layer if isinstance(layer, str) else layer.id() for layer in removed}
        if self.session and ids & self.session.layer_ids:
            self._stop()
        layers = filter(None, map(QgsProject.instance().mapLayer, ids))
        if any(layer.customProperty(results.TABLE) == "turbines" for layer in layers):
            self.notice = ""
        self._soon()

    def _clear(self) -> None:
        self._stop()
        self.notice = ""
        self._soon()

    def _editing_started(self) -> None:
        layer = self.sender()
        if layer.customProperty(results.TABLE) in live.WORKS:
            editing.skip_form(layer)
        for group in results.groups(QgsProject.instance()) if self.is_open else []:
            if group.findLayer(layer.id()) and "turbines" in results.layers_of(group):
                editing.set_default_model(results.layers_of(group)["turbines"])
                if not (self.session and self.session.group is group) and self.job is None:
                    self.follow(group)
                self._soon()

    def _act(self, action: Callable[[QgsLayerTreeGroup], None], *_: Any) -> None:
        self.notice, group = "", self.current()
        try:
            if group is not None:
                action(group)
        except results.ResultError as error:
            self.notice = _alarm(str(error))
        self.refresh()

    def _follow_link(self, link: str) -> None:
        if link == "cancel":
            self.job.cancel()
        elif link == "install":
            self.install()
        elif link == "modes":
            self._act(lambda group: editing.clear_modes(results.layers_of(group)["turbines"]))
        elif link == "project":
            self._act(self._locate_project)
        elif link == "restart" or program.ask(self):
            self._act(self.follow)

    def _locate_project(self, group: QgsLayerTreeGroup) -> None:
        result = origin.file_of(group)
        path, _ = QFileDialog.getOpenFileName(
            self, "This result's project", str(result.parent) if result else "", "*.toml"
        )
        if path:
            group.setCustomProperty(origin.PROJECT, path)
        self.follow(group)

    def _move(self, group: QgsLayerTreeGroup) -> None:
        layers = results.layers_of(group)
        self.iface.setActiveLayer(layers["turbines"])
        for table in live.POINTS:
            if table in layers:
                layers[table].startEditing()
        if not (self.session and self.session.group is group) or self.session.ended:
            self.follow(group)
        self.iface.actionVertexTool().trigger()  # it moves a point of any layer that is being edited

    def _lock(self, group: QgsLayerTreeGroup) -> None:
        done = editing.toggle_locks(results.layers_of(group))
        self.notice = self.notice or escape(done)

    def _draw(self, table: str, group: QgsLayerTreeGroup) -> None:
        layer, (_, tool, advice) = results.layers_of(group).get(table), _DRAWING[table]
        if layer is None:
            remedy = "Redesign the networks once" if table == "no_go" else "Add that stage to the project"
            raise results.ResultError(f"This result has no layer `{table}`. {remedy}, or load the result again.")
        group.findLayer(layer.id()).setItemVisibilityCheckedParentRecursive(True)
        self.iface.setActiveLayer(layer)
        editing.start(layer)
        self.iface.mainWindow().findChild(QObject, tool).trigger()
        self.notice = self.notice or advice

    def _revise(self, search: bool, group: QgsLayerTreeGroup) -> None:
        if command := self._command(group, "revise"):
            QgsSettings().setValue(_SEARCH_S, self.seconds.value())
            command += ["--search", f"--time-limit={self.seconds.value()}"] * search
            self.job = revision.start(group, command, partial(self._revised, group))
            self.bar.setValue(0)
            self.job.feedback.stage.connect(self._show_stage)
            self.job.progressChanged.connect(self._show_progress)

    def _revised(self, group: QgsLayerTreeGroup, error: str) -> None:
        self.job = None
        if error:
            self.notice = _alarm(error)
        else:
            self._switched(group)
        self.refresh()

    def _go_back(self, group: QgsLayerTreeGroup) -> None:
        revision.go_back(group)
        self._switched(group)

    def _show_alternative(self, path: Path, group: QgsLayerTreeGroup) -> None:
        revision.show(group, path)
        self._switched(group)

    def _switched(self, group: QgsLayerTreeGroup) -> None:
        self._stop()
        if any(layer.isEditable() for table, layer in results.layers_of(group).items() if table in live.EDITABLE):
            self.follow(group)
        self.notice = self.notice or f"The layers now show {escape(str(origin.file_of(group)))}."

    def _show_stage(self, stage: str) -> None:
        self.bar.setFormat(f"{stage}: %p %")

    def _show_progress(self, percent: float) -> None:
        self.bar.setValue(int(percent))


def _alarm(text: str) -> str:
    return f"<font color='{marks.RED}'>{escape(text)}</font>".replace("\n", "<br>")
