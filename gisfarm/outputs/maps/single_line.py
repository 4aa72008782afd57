"""The single-line diagram: the grid on the left, then export lines, transformers, busbars and feeders."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from gisfarm.core.language import digits, tr, tr_count
from gisfarm.outputs import connection, palette
from gisfarm.outputs.maps.canvas import Canvas, Entry
from gisfarm.outputs.maps.figures import key_figures, number
from gisfarm.outputs.maps.lettering import width_mm
from gisfarm.outputs.maps.networks import explain_cables
from gisfarm.outputs.maps.panel import Contents
from gisfarm.outputs.maps.single_line_symbols import (
    BAR,
    BREAKER,
    BUSBAR_X,
    EXPORT,
    FEEDER_X,
    GRID_X,
    HIGH_X,
    JUNCTION,
    TURBINE,
    TYPE_PT,
    WIRE,
    Pen,
    draw_lumped,
    draw_shunt,
    draw_transformer,
)
from gisfarm.outputs.result import Result
from gisfarm.outputs.symbols import Stroke

# Millimetres on A4, before the diagram is fitted to the sheet.
_ROW, _BUSBAR, _SUBSTATION, _GAP = 6.4, 24.0, 36.0, 4.0
_SMALLEST, _LEAST_PITCH = 0.78, 7.5
TURBINES, FEEDERS, BUSBARS = range(3)  # what a line of the diagram stands for


class _Node(NamedTuple):
    """A section, with its far end's place in the feeder: rows down, and steps out from the busbar."""

    section: Any
    row: int
    step: int
    parent_row: int


def draw_single_line(canvas: Canvas, design: Result) -> Contents:
    left, bottom, right, top = canvas.frame.map_mm
    diagram = _Diagram(design, TURBINES)
    while True:
        scale = min(1.1 * canvas.frame.unit, (top - bottom - 4) / diagram.height)
        pitch = ((right - left) / scale - FEEDER_X - 6) / diagram.steps
        if diagram.detail == BUSBARS or (scale >= _SMALLEST and (pitch >= _LEAST_PITCH or diagram.detail)):
            break
        if diagram.detail == TURBINES and scale > _SMALLEST:  # long feeders may fit in smaller type
            scale = (right - left) / (_LEAST_PITCH * diagram.steps + FEEDER_X + 6)
            if scale >= _SMALLEST:
                pitch = _LEAST_PITCH
                break
        diagram = _Diagram(design, diagram.detail + 1)
    stretch = min(2.0, (top - bottom - 4) / (scale * diagram.height))
    pen = Pen(canvas, scale, left, (top + bottom + scale * stretch * diagram.height) / 2)
    diagram.draw(pen, stretch, min(pitch, 24.0))
    if diagram.detail == TURBINES:
        explain_cables(canvas, design)
    elif len(design.feeders):
        canvas.remarks.append(tr("Turbines are drawn together for lack of room; the cable schedule lists each"))
    canvas.explain(
        Entry(connection.line_name(design), None, EXPORT) if len(design.export_line) else Entry("", None, EXPORT),
        Entry(tr("Busbar"), None, BAR),
        Entry(tr("Circuit breaker"), None, BREAKER),
        Entry(tr("Turbine with its transformer") if diagram.detail == TURBINES else tr("Turbines"), None, TURBINE),
        Entry(
            tr("Cable junction") if diagram.detail == TURBINES and len(design.layer("junctions")) else "",
            None,
            JUNCTION,
        ),
    )
    canvas.remarks.append(
        tr("Flows are at rated power, without compensation. Ik″ is the three-phase short-circuit current")
    )
    keys = "capacity_mw", "connection_mw", "connection_mvar", "connection_power_factor", "export_voltage_rise_pct"
    found = key_figures(design, *keys, "max_voltage_rise_pct", "capacitor_mvar", "reactor_mvar")
    return Contents(found, to_scale=False)


class _Diagram:
    def __init__(self, design: Result, detail: int) -> None:
        self.design, self.detail = design, detail
        self.busbars, sections = design.layer("busbars"), design.feeders
        self.lines = {row.substation_id: row for row in design.export_line.itertuples()}
        self.colours = palette.feeder_colours(sections["feeder_id"])
        self.turbine_kw = dict(zip(design.turbines["turbine_id"], design.turbines["rated_kw"], strict=True))
        outward = defaultdict(list)
        for section in palette.by_cable_size(sections).sort_values("turbine_count", ascending=False).itertuples():
            outward[section.to_id].append(section)
        self.widths = palette.cable_widths_mm(section.ampacity_a for each in outward.values() for section in each)
        order = {feeder: k for k, feeder in enumerate(self.colours)}
        self.feeders = {
            bar.busbar_id: [
                _place_sections(head, outward)
                for head in sorted(outward[bar.substation_id], key=lambda head: order[head.feeder_id])
                if head.busbar_id == bar.busbar_id
            ]
            for bar in self.busbars.itertuples()
        }
        self.steps = max((node.step for each in self.feeders.values() for nodes in each for node in nodes), default=1)
        self.stations = self._in_order()
        self.height = sum(map(self._station_height, self.stations))

    def _in_order(self) -> list[str]:
        """List the substations, each after the one that it is chained to."""
        names = list(dict.fromkeys(self.busbars["substation_id"]))

        def way(name: str) -> list[int]:
            found = [name]
            while found[0] in self.lines and (to := self.lines[found[0]].to_id) in names and to not in found:
                found.insert(0, to)
            return [names.index(each) for each in found]

        return sorted(names, key=way)

    def _of(self, station: str) -> list[Any]:
        return list(self.busbars[self.busbars["substation_id"] == station].itertuples())

    def _rows(self, feeder: list[_Node]) -> int:
        return 1 + max(node.row for node in feeder) if self.detail == TURBINES else 1

    def _busbar_height(self, bar: Any) -> float:
        rows = 1 if self.detail == BUSBARS else sum(map(self._rows, self.feeders[bar.busbar_id]))
        compensated = (bar.capacitor_mvar > 0) + (bar.reactor_mvar > 0)
        return max(_BUSBAR, _ROW * (max(rows, 1) + compensated) + _GAP + 5)

    def _station_height(self, station: str) -> float:
        return max(_SUBSTATION, sum(map(self._busbar_height, self._of(station))))

    def draw(self, pen: Pen, stretch: float, pitch: float) -> None:
        top, feet = 0.0, dict[str, float]()
        for station in self.stations:
            height, bars = stretch * self._station_height(station), self._of(station)
            heights = np.array([stretch * self._busbar_height(bar) for bar in bars])
            middles = top + (height - heights.sum()) / 2 + heights.cumsum() - heights / 2
            line_y, feet[station] = top + height / 2, top + height / 2 + 13
            chained = any(line.to_id == station for line in self.lines.values())
            high, low = min(middles[0], line_y) - 6, max(middles[-1], feet[station] - 3 if chained else line_y) + 6
            self._label_station(pen, station, high)
            self._export(pen, station, line_y, feet)
            for bar, y in zip(bars, middles, strict=True):
                draw_transformer(pen, bar, y)
                self._busbar(pen, bar, y, stretch * _ROW, pitch)
            pen.line(BAR, (HIGH_X, high), (HIGH_X, low))
            top += height

    def _label_station(self, pen: Pen, station: str, top: float) -> None:
        kv = connection.grid_voltage_kv(self.design)
        pen.text(HIGH_X, top - 4.8, f"{station}, {digits(kv)} kV" if kv else station, 30, bold=True, size=1.1)
        pen.text(
            HIGH_X, top - 7.4, connection.station_name(connection.station_kind(self.design)), 34, colour=palette.MUTED
        )
        stations = self.design.substations
        for fault_ka in stations["fault_ka"][stations["substation_id"] == station].dropna()[:1]:
            pen.text(HIGH_X, top - 2.2, f"Ik″ {number(fault_ka, 1)} kA", 30, colour=palette.MUTED)

    def _export(self, pen: Pen, station: str, y: float, feet: dict[str, float]) -> None:
        if (line := self.lines.get(station)) is None:
            pen.text(HIGH_X - 3, y, tr("No grid connection is designed"), 40, "right", colour=palette.MUTED)
            return
        if line.to_id in feet:
            siblings = [name for name in self.stations if getattr(self.lines.get(name), "to_id", None) == line.to_id]
            depth = self.stations.index(station) - self.stations.index(line.to_id)
            x, end = GRID_X + 3 - 1.2 * depth, feet[line.to_id] - 2.2 * siblings.index(station)
            pen.line(EXPORT, (HIGH_X, y), (x, y), (x, end), (HIGH_X, end))
            pen.mark(BREAKER, HIGH_X - 4, end)
        else:
            pen.line(EXPORT, (HIGH_X, y), (GRID_X + 3, y))
            pen.hatched(GRID_X, y, 3)
            pen.text(GRID_X, y + 5.2, tr("Tap") if line.connection == "tap" else tr("Grid"), 12, bold=True)
        pen.mark(BREAKER, HIGH_X - 4, y)
        if isinstance(line.cable, str):
            pen.text((GRID_X + HIGH_X) / 2 + 0.5, y - 7.4, line.cable, 30)
        middle, circuits = (
            (GRID_X + HIGH_X) / 2 + 0.5,
            tr_count("{count} circuit", "{count} circuits", np.nan_to_num(line.circuits)),
        )
        above = f"{number(line.length_m / 1000, 1)} km, {circuits}\n{number(line.current_a)} A"
        pen.text(middle, y - 4.7, f"{above}, " + tr("{share} % loaded", share=number(line.loading_pct)), 30)
        below = f"{number(line.power_mw, 1)} MW, {number(line.reactive_mvar, 1)} Mvar"
        rise = tr("Rise {share} %", share=number(line.voltage_rise_pct, 1))
        pen.text(middle, y + 2.4, f"{below}\n{rise}", 30, colour=palette.MUTED)

    def _busbar(self, pen: Pen, bar: Any, middle: float, row_height: float, pitch: float) -> None:
        feeders = [] if self.detail == BUSBARS else self.feeders[bar.busbar_id]
        shunts = [
            (kind, mvar)
            for kind, mvar in (("Capacitor", bar.capacitor_mvar), ("Reactor", bar.reactor_mvar))
            if mvar > 0
        ]
        rows = max(sum(map(self._rows, feeders)), 1) + len(shunts)
        y = middle - (rows - 1) * row_height / 2
        top = min(y - 1.5, middle - 4)
        name = f"{bar.busbar_id}, {digits(bar.voltage_kv)} kV"
        pen.text(BUSBAR_X - 1.5, top - 4.3, name, 22, "right", bold=True)
        pen.text(BUSBAR_X - 1.5, top - 1.8, f"Ik″ {number(bar.fault_ka, 1)} kA", 22, "right", colour=palette.MUTED)
        if not feeders:
            count = len(self.feeders[bar.busbar_id])
            mw = number(bar.capacity_mw, 1)
            draw_lumped(pen, y, WIRE, tr("{mw} MW on {count} feeders", mw=mw, count=count) if count > 1 else f"{mw} MW")
            y += row_height
        for nodes in feeders:
            colour = self.colours[nodes[0].section.feeder_id]
            if self.detail == TURBINES:
                self._feeder(pen, nodes, y, row_height, pitch)
            else:
                draw_lumped(pen, y, Stroke(colour, 0.6), self._in_words(nodes))
            name = nodes[0].section.feeder_id
            pen.text(BUSBAR_X + 4, y - 2.3, name, 7, bold=True, colour=palette.darker(colour, 0.2))
            y += self._rows(nodes) * row_height
        for kind, mvar in shunts:
            draw_shunt(pen, y, kind, mvar)
            y += row_height
        pen.line(BAR, (BUSBAR_X, top), (BUSBAR_X, 2 * middle - top))

    def _in_words(self, nodes: list[_Node]) -> str:
        head, sections = nodes[0].section, [node.section for node in nodes]
        mw = sum(self.turbine_kw.get(section.from_id, 0) for section in sections) / 1000
        km, rise = sum(s.length_m for s in sections) / 1000, max(s.voltage_rise_pct for s in sections)
        turbines = tr_count("{count} turbine", "{count} turbines", np.nan_to_num(head.turbine_count))
        first = {"cable": _cable(head), "current": number(head.current_a), "rise": number(rise, 1)}
        start = tr("first {cable}, {current} A; rise {rise} %", **first)
        return f"{turbines}, {number(mw, 1)} MW, {number(km, 1)} km; {start}"

    def _feeder(self, pen: Pen, nodes: list[_Node], top: float, row_height: float, pitch: float) -> None:
        colour = self.colours[nodes[0].section.feeder_id]
        for section, row, step, parent_row in nodes:
            x, y = FEEDER_X + step * pitch - 2, top + row * row_height
            start = BUSBAR_X if step == 1 else x - pitch
            stroke = Stroke(colour, 0.7 * self.widths.get(section.ampacity_a, 0.5))
            pen.line(stroke, (start, top + parent_row * row_height), (start, y), (x, y))
            labels = f"{_cable(section)}, {number(section.length_m / 1000, 2)} km", _cable(section)
            for label in [text for text in labels if width_mm(text, 0.8 * TYPE_PT) <= pitch - 2.4][:1]:
                pen.text(x - pitch / 2, y + 1.7, label, pitch, size=0.8, colour=palette.MUTED)
        pen.mark(BREAKER, BUSBAR_X + 4, top)
        for section, row, step, _ in nodes:
            x, y = FEEDER_X + step * pitch - 2, top + row * row_height
            pen.mark(TURBINE if section.from_id in self.turbine_kw else JUNCTION, x, y)
            aside = row and any(node.row > row > node.parent_row and node.step == step + 1 for node in nodes)
            pen.text(x - bool(aside), y - 2.4, section.from_id, pitch - 0.5, "right" if aside else "center", size=0.9)


def _place_sections(head: Any, outward: dict[str, list[Any]]) -> list[_Node]:
    """Place a feeder's sections depth first.

    The branch with most turbines goes straight on, and others start a row below.
    """
    nodes, waiting, seen, rows = list[_Node](), [(head, 1, 0, True)], set(), 0
    while waiting:
        section, step, parent_row, straight = waiting.pop()
        rows += not straight
        nodes.append(_Node(section, row := parent_row if straight else rows, step, parent_row))
        if section.from_id not in seen:  # a file that was edited may hold a loop
            seen.add(section.from_id)
            waiting += [(each, step + 1, row, not k) for k, each in enumerate(outward.get(section.from_id, []))][::-1]
    return nodes


def _cable(section: Any) -> str:
    return f"{section.parallel:g} × {section.cable}" if section.parallel > 1 else section.cable
