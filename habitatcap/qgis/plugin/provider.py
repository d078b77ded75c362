"""The entry in the Processing Toolbox."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider

from . import settings
from .algorithms import Prioritize, Run, Scenario


class Provider(QgsProcessingProvider):
    """The three algorithms, and their one setting."""

    def id(self) -> str:
        return "habitatcap"

    def name(self) -> str:
        return "habitatcap"

    def load(self) -> bool:
        settings.add_to_options(self.name(), self.icon())
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        settings.remove_from_options()

    def loadAlgorithms(self) -> None:
        for algorithm in (Run, Prioritize, Scenario):
            self.addAlgorithm(algorithm())


class Plugin:
    """QGIS calls ``initGui`` on the desktop, and only ``initProcessing`` in ``qgis_process``."""

    def __init__(self) -> None:
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
