"""The QGIS plugin. It needs only QGIS, whose Python may be as old as 3.8, and never imports gisfarm."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
