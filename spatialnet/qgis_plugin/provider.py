"""Adds the algorithms to the Processing Toolbox."""

from __future__ import annotations

import json
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import CommandAlgorithm
from .process import SETTING

_HERE = Path(__file__).parent


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "spatialnet"

    def name(self) -> str:
        return "spatialnet"

    def icon(self) -> QIcon:
        return QIcon(str(_HERE / "icon.svg"))

    def loadAlgorithms(self) -> None:
        described = json.loads((_HERE / "commands.json").read_text("utf-8"))
        for command in described["commands"]:
            self.addAlgorithm(CommandAlgorithm(command, described["program"]))


class Plugin:
    """The desktop calls `initGui`, and ``qgis_process`` calls only `initProcessing`."""

    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        from processing.core.ProcessingConfig import ProcessingConfig, Setting

        self.initProcessing()
        label = "The command spatialnet (if empty, the one that installed the plugin)"
        ProcessingConfig.settingIcons["spatialnet"] = QIcon(str(_HERE / "icon.svg"))
        ProcessingConfig.addSetting(Setting("spatialnet", SETTING, label, "", valuetype=Setting.FILE))
        ProcessingConfig.readSettings()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider("spatialnet")
        self._provider = None
