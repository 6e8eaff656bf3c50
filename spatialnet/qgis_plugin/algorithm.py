"""One command as a Processing algorithm."""

from __future__ import annotations

import html
import shlex
import shutil
import tempfile
import time
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingUtils,
)

from . import layers, process, results
from .parameters import KINDS, Given, Layer, NewFolder, Text

OUTPUT, LOAD, REPORT, SUMMARY = "OUTPUT", "LOAD", "REPORT", "SUMMARY"


class CommandAlgorithm(QgsProcessingAlgorithm):
    """The ``command`` is an entry of ``commands.json``, and the ``program`` is what starts spatialnet."""

    def __init__(self, command: dict[str, Any], program: list[str]) -> None:
        super().__init__()
        self._command = command
        self._program = program

    def createInstance(self) -> CommandAlgorithm:
        return CommandAlgorithm(self._command, self._program)

    def name(self) -> str:
        return str(self._command["name"])

    def displayName(self) -> str:
        return str(self._command["title"])

    def shortDescription(self) -> str:
        return html.escape(self._command["summary"])

    def shortHelpString(self) -> str:
        """Messages name the command's flags, so the help gives each parameter's."""
        paragraphs = [html.escape(self._command["help"])]
        for option in self._command["options"]:
            flag = f" ({option['flag']})" if option["flag"] else ""
            paragraphs.append(f"<b>{html.escape(option['label'])}</b>{flag}: {html.escape(option['help'])}")
        return "\n".join(paragraphs)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for option in self._options():
            self.addParameter(option.definition)
        self.addParameter(QgsProcessingParameterBoolean(LOAD, "Add the resulting layers to the project", True))
        self.addOutput(QgsProcessingOutputHtml(REPORT, "Report"))
        self.addOutput(QgsProcessingOutputFile(SUMMARY, "Summary"))
        for name in self._command["layers"]:
            self.addOutput(QgsProcessingOutputVectorLayer(_output_for(name), name.replace("_", " ").capitalize()))

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """Unlike QGIS's own check, it lets files through that only the command can read."""
        for option in self._options():
            if not option.accepts(parameters.get(option.name), context):
                return False, f"The value of {option.option['label']} ({option.name}) is missing or cannot be used."
        return True, ""

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        program = process.program_to_run(self._program)
        options = self._options()
        for name in sorted(set(parameters) - {LOAD, *(option.name for option in options)}):
            feedback.pushWarning(f"Warning: There is no parameter {name}, so its value is not used.")
        given = Given(dict(parameters), context, Path(tempfile.mkdtemp(prefix="spatialnet-")), feedback)
        try:
            folder = next(option for option in options if isinstance(option, NewFolder)).path(given)
            given.values[OUTPUT] = str(folder)  # A temporary folder would be another one each time it is asked for.
            self._check_not_open(folder, options, given)
            arguments = [argument for option in options for argument in option.arguments(given)]
            if not feedback.isCanceled():
                feedback.pushCommandInfo(shlex.join(["spatialnet", self.name(), *arguments]))
                process.run([*program, self.name(), *arguments], given.folder, feedback)
        finally:
            shutil.rmtree(given.folder, ignore_errors=True)  # On Windows, QGIS may still hold a file there.
        return {} if feedback.isCanceled() else self._outputs(folder, given)

    def _outputs(self, folder: Path, given: Given) -> dict[str, Any]:
        """What the command has written. Its layers are loaded once the algorithm is done."""
        context = given.context
        files = self._command["files"]
        title, written = results.read_project(folder / files["geopackage"])
        if context.project() and self.parameterAsBoolean(given.values, LOAD, context):
            is_temporary = Path(QgsProcessingUtils.tempFolder()) in folder.parents
            results.load_on_completion(
                title, written, time.strftime("%H:%M:%S") if is_temporary else folder.name, context
            )
        outputs = {OUTPUT: str(folder), SUMMARY: str(folder / files["summary"])}
        if (folder / files["report"]).is_file():
            outputs[REPORT] = str(folder / files["report"])
        given.feedback.setProgress(100)
        return {**outputs, **{_output_for(layer.name): layer.source for layer in written}}

    def _options(self) -> list[Text]:
        """New ones each time, since QGIS takes over the definitions that are added to it."""
        return [KINDS[option["kind"]](option) for option in self._command["options"]]

    def _check_not_open(self, folder: Path, options: list[Text], given: Given) -> None:
        """The command sees only copies of the layers, so it cannot tell that it would replace one."""
        inputs = [option.layer(given) for option in options if isinstance(option, Layer)]
        replaced = {folder.resolve() / name for name in self._command["replaces"]}
        for layer in [*inputs, *layers.open_layers(given.context)]:
            if layer is not None and layers.file_of(layer) in replaced:
                raise QgsProcessingException(
                    f"The results would replace the file of the layer {layer.name()}, which is in use. Choose another "
                    "folder for the results, or remove that result from the project."
                )


def _output_for(layer: str) -> str:
    return f"{OUTPUT}_{layer.upper()}"
