"""For each kind of option in ``commands.json``: its Processing parameter, and the command's values for it."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameters,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
    QgsProcessingUtils,
    QgsProperty,
)

from . import layers

_SHAPES = {
    "line": QgsProcessing.SourceType.TypeVectorLine,
    "polygon": QgsProcessing.SourceType.TypeVectorPolygon,
    "any": QgsProcessing.SourceType.TypeVector,
}
# The dialog's own limit is a thousand million, which a budget in some currencies passes.
_LARGEST_AMOUNT = 1e15


class Given(NamedTuple):
    """What one run was given. The command works in the ``folder``, and layers are saved there."""

    values: dict[str, Any]
    context: QgsProcessingContext
    folder: Path
    feedback: QgsProcessingFeedback


class Text:
    """An option with any text as its value. The other kinds derive from this one."""

    def __init__(self, option: dict[str, Any]) -> None:
        self.option = option
        self.name = option["name"].upper()
        self.definition = self._definition(self.name, option["label"], option["default"], not option["required"])
        self.definition.setHelp(option["help"])
        if option["advanced"]:
            self.definition.setFlags(self.definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)

    def accepts(self, value: Any, context: QgsProcessingContext) -> bool:
        return bool(self.definition.checkValueIsAcceptable(value, context))

    def arguments(self, given: Given) -> list[str]:
        """There are none for a value that is missing, or that is the default."""
        value = _plain(given.values.get(self.name), given.context)
        if _is_missing(value):
            return []
        values = self._values(value, given)
        if values == [self.option["default"]]:
            return []
        flag = [self.option["flag"]] if self.option["flag"] else []
        return [word for each in values for word in (*flag, str(each))]

    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        return QgsProcessingParameterString(name, label, default, optional=optional)

    def _values(self, value: Any, given: Given) -> list[Any]:
        return [str(value)]


class Texts(Text):
    """An option that may be repeated. Semicolons part its values."""

    def _values(self, value: Any, given: Given) -> list[Any]:
        values = value if isinstance(value, (list, tuple)) else str(value).split(";")
        return [str(each).strip() for each in values if str(each).strip()]


class Column(Text):
    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        definition = QgsProcessingParameterField(name, label, None, self.option["of"].upper(), optional=optional)
        if not optional:  # The dialog would else offer the first column, which is often the row's number.
            definition.setGuiDefaultValueOverride(name.lower())
        return definition


class Flag(Text):
    def arguments(self, given: Given) -> list[str]:
        is_set = QgsProcessingParameters.parameterAsBoolean(self.definition, given.values, given.context)
        return [self.option["flag"]] if is_set else []

    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        return QgsProcessingParameterBoolean(name, label, False)


class Number(Text):
    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        types = QgsProcessingParameterNumber.Type
        kind = types.Integer if self.option["is_whole"] else types.Double
        definition = QgsProcessingParameterNumber(name, label, kind, default, optional and default is None, 0)
        if not self.option["is_whole"]:
            definition.setMaximum(_LARGEST_AMOUNT)
        return definition

    def _values(self, value: Any, given: Given) -> list[Any]:
        """QGIS would round a fraction that is given for a whole number. The command refuses it."""
        with suppress(ValueError):
            number = int(value) if str(value).isdigit() else float(value)
            return [int(number) if number % 1 == 0 else number]
        return [value]


class Choice(Text):
    """Its value is the position of a choice, as usual in QGIS, or the choice itself."""

    def accepts(self, value: Any, context: QgsProcessingContext) -> bool:
        return value in self.option["choices"] or super().accepts(value, context)

    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        choices = self.option["choices"]
        position = choices.index(default) if default else None
        return QgsProcessingParameterEnum(name, label, choices, False, position, optional and not default)

    def _values(self, value: Any, given: Given) -> list[Any]:
        return [self.option["choices"][int(value)] if str(value).isdigit() else value]


class Crs(Text):
    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        return QgsProcessingParameterCrs(name, label, None, optional)

    def _values(self, value: Any, given: Given) -> list[Any]:
        crs = QgsProcessingParameters.parameterAsCrs(self.definition, given.values, given.context)
        if not crs.isValid():
            return [value] if isinstance(value, str) else []
        return [crs.authid() if crs.authid().startswith("EPSG:") else crs.toWkt()]


class File(Text):
    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        return QgsProcessingParameterFile(name, label, optional=optional)

    def _values(self, value: Any, given: Given) -> list[Any]:
        return [Path(value).absolute()]


class NewFile(Text):
    def path(self, given: Given) -> Path:
        path = QgsProcessingParameters.parameterAsFileOutput(self.definition, given.values, given.context)
        return Path(path).absolute()

    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        return QgsProcessingParameterFileDestination(name, label, optional=optional, createByDefault=False)

    def _values(self, value: Any, given: Given) -> list[Any]:
        return [self.path(given)]


class NewFolder(NewFile):
    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        return QgsProcessingParameterFolderDestination(name, label)


class Layer(Text):
    """A file that is not open in QGIS goes to the command as it is, so it need not be one that QGIS can read."""

    def accepts(self, value: Any, context: QgsProcessingContext) -> bool:
        return _closed_file(_plain(value, context), context) is not None or super().accepts(value, context)

    def layer(self, given: Given) -> Any:
        """The layer that it names, or None if it names none or a file that is not open."""
        value = _plain(given.values.get(self.name), given.context)
        if _is_missing(value) or _closed_file(value, given.context):
            return None
        named = _plain(value.source, given.context) if hasattr(value, "selectedFeaturesOnly") else value
        return QgsProcessingParameters.parameterAsVectorLayer(self.definition, named, given.context)

    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        shapes = [_SHAPES[shape] for shape in self.option["shapes"]]
        return QgsProcessingParameterFeatureSource(name, label, shapes, optional=optional)

    def _values(self, value: Any, given: Given) -> list[Any]:
        file = _closed_file(value, given.context)
        if file:
            return [file]
        source = QgsProcessingParameters.parameterAsSource(self.definition, given.values, given.context)
        if source is None:
            raise QgsProcessingException(
                f"{self.option['label']}: {value} is no file, and no layer that QGIS can read."
            )
        given.feedback.setProgressText(f"Handing over {source.sourceName()}")
        return [layers.export(source, given.folder, given.context, given.feedback)]


class Design(Layer):
    """An earlier design: any of its layers, its GeoPackage or its folder."""

    def _definition(self, name: str, label: str, default: Any, optional: bool) -> Any:
        return QgsProcessingParameterVectorLayer(name, label, optional=optional)

    def _values(self, value: Any, given: Given) -> list[Any]:
        layer = self.layer(given)
        path = layers.file_of(layer) if layer is not None else _closed_file(value, given.context)
        if path is not None and path.is_dir():
            path = path / self.option["geopackage"]
        if path is None or (layer is not None and path.name != self.option["geopackage"]):
            fix = f"Choose a layer from the {self.option['geopackage']} that design wrote."
            raise QgsProcessingException(f"{self.option['label']}: this is no layer of a design. {fix}")
        if path.name != self.option["geopackage"]:
            return [path]
        return [layers.with_unsaved_edits(path.resolve(), given.folder, given.context)]


KINDS = {
    "text": Text,
    "texts": Texts,
    "column": Column,
    "flag": Flag,
    "number": Number,
    "choice": Choice,
    "crs": Crs,
    "file": File,
    "new file": NewFile,
    "new folder": NewFolder,
    "layer": Layer,
    "design": Design,
}


def _plain(value: Any, context: QgsProcessingContext) -> Any:
    """In a model or a script, a value may be an expression."""
    return value.value(context.expressionContext())[0] if isinstance(value, QgsProperty) else value


def _is_missing(value: Any) -> bool:
    """With Qt 5, a missing value may be QGIS's own NULL."""
    return value is None or (isinstance(value, str) and not value) or getattr(value, "isNull", bool)()


def _closed_file(value: Any, context: QgsProcessingContext) -> Path | None:
    """The file or folder that a value names, unless it also names a layer of the project."""
    with suppress(OSError, ValueError):  # A layer's source may be too long for a file name.
        if isinstance(value, (str, Path)) and value and Path(value).exists():
            layer = QgsProcessingUtils.mapLayerFromString(str(value), context, False)
            return None if layer in layers.open_layers(context) else Path(value).absolute()
    return None
