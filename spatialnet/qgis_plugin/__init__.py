"""The Processing plugin for QGIS.

``spatialnet qgis`` copies this folder into QGIS, and adds ``commands.json``, which describes the commands and says
where they are. The plugin runs in QGIS's own Python, from 3.9 on, and imports nothing of spatialnet: to import Numba
there can crash QGIS. It runs each command as a process of its own.
"""

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .provider import Plugin

    return Plugin()
