"""The plugin, which runs in QGIS's own Python.

That may be as old as 3.9, and has none of habitatcap's libraries. So these files import only the
standard library, QGIS and one another.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """What QGIS calls to load a plugin."""
    from .provider import Plugin

    return Plugin()
