"""What a user does in QGIS, as functions. This runs in QGIS's own Python, and answers a call on each line of stdin."""

import json
import os
import subprocess
import sys
import time
import traceback
from pathlib import Path

import qgis.utils
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsCoordinateTransform,
    QgsExpression,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsGeometry,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsRenderContext,
    QgsSettings,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QSettings, QSize

PLUGIN = "spatialnet_qgis"


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.said = {"warnings": [], "steps": [], "progress": [], "text": []}
        self.progressChanged.connect(self.said["progress"].append)

    def pushWarning(self, text):
        self.said["warnings"].append(text)

    def setProgressText(self, text):
        self.said["steps"].append(text)

    def pushConsoleInfo(self, text):
        self.said["text"].append(text)


def project():
    return QgsProject.instance()


def layer_named(name):
    [layer] = project().mapLayersByName(name)
    return layer


def start(profile):
    """Load the plugin as QGIS does, if the profile has it switched on."""
    sys.path += [f"{QgsApplication.pkgDataPath()}/python/plugins", f"{profile}/python/plugins"]
    qgis.utils.plugin_paths = sys.path[-1:]
    qgis.utils.updateAvailablePlugins()
    from processing.core.Processing import Processing

    Processing.initialize()
    assert QgsSettings().value(f"PythonPlugins/{PLUGIN}", False, type=bool)
    assert qgis.utils.loadPlugin(PLUGIN) and qgis.utils.startProcessingPlugin(PLUGIN)
    return Qgis.QGIS_VERSION


def algorithms():
    """The type of each parameter, and the names of the outputs."""
    provider = QgsApplication.processingRegistry().providerById("spatialnet")
    return {
        algorithm.id(): {
            "parameters": {each.name(): each.type() for each in algorithm.parameterDefinitions()},
            "outputs": [each.name() for each in algorithm.outputDefinitions()],
        }
        for algorithm in provider.algorithms()
    }


def imported_modules():
    return sorted({name.partition(".")[0] for name in sys.modules})


def new_project(folder):
    for layer in project().mapLayers().values():
        layer.rollBack()
    project().clear()
    os.chdir(folder)


def set_command(path):
    QgsSettings().setValue("Processing/Configuration/SPATIALNET_COMMAND", path)


def add_layer(source, name, provider="ogr", where=None, selected=None, rows=()):
    """``rows`` are for a memory layer: each has its WKT or None, and then its values."""
    layer = QgsVectorLayer(source, name, provider)
    assert layer.isValid()
    project().addMapLayer(layer)
    if rows:
        assert layer.dataProvider().addFeatures([_feature(layer, *row) for row in rows])[0]
    if where:
        assert layer.setSubsetString(where)
    if selected:
        layer.selectByExpression(selected)


def _feature(layer, wkt, *values):
    feature = QgsFeature(layer.fields())
    feature.setAttributes([*values, *[None] * (len(layer.fields()) - len(values))])
    if wkt:
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
    return feature


def edit(name, where=None, move_to=None, values=None, delete=False, add=None, save=False):
    """Change the rows that meet a condition, or add one."""
    layer = layer_named(name)
    layer.startEditing()
    for feature in list(layer.getFeatures(where)) if where else []:
        if move_to:
            assert layer.moveVertex(*move_to, feature.id(), 0)
        for column, value in (values or {}).items():
            assert layer.changeAttributeValue(feature.id(), layer.fields().indexOf(column), value)
        if delete:
            assert layer.deleteFeature(feature.id())
    if add:
        assert layer.addFeature(_feature(layer, *add))
    if save:
        assert layer.commitChanges()


def run(name, parameters, selections=()):
    """Run an algorithm and load its layers, as its dialog does. Only the selected rows count in ``selections``."""
    import processing

    for key in selections:
        parameters[key] = QgsProcessingFeatureSourceDefinition(layer_named(parameters[key]).id(), True)
    from processing.gui.Postprocessing import handleAlgorithmResults

    feedback = Feedback()
    try:
        results = processing.run(f"spatialnet:{name}", parameters, handleAlgorithmResults, feedback)
    except QgsProcessingException as error:
        return {"error": str(error), **feedback.said}
    return {"results": results, **feedback.said}


def run_and_cancel(name, parameters):
    """As a task in the background, which is cancelled once it tells of progress."""
    context = QgsProcessingContext()
    context.setProject(project())
    feedback = Feedback()
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"spatialnet:{name}")
    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    ended = []
    task.executed.connect(lambda is_done, results: ended.append({"is_done": is_done, "results": results}))
    QgsApplication.taskManager().addTask(task)
    children = []
    while not ended:
        QgsApplication.processEvents()
        if feedback.progress() > 10 and not children:
            children = _children()
            task.cancel()
        time.sleep(0.02)
    return {**ended[0], "children_before": len(children), "children_after": len(_children()), **feedback.said}


def _children():
    return [pid for path in Path("/proc/self/task").glob("*/children") for pid in path.read_text().split()]


def run_model(roads, customers, first, second):
    """A model that plans hubs, and then analyzes the layer of hubs that the plan gives."""
    source = QgsProcessingModelChildParameterSource
    common = {"ROADS": roads, "CUSTOMERS": customers, "LOAD": False}
    steps = {
        "plan": {**common, "COUNT": 3, "N": 0, "SEED": 1, "OUTPUT": first},
        "analyze": {**common, "ZONES": 1, "OUTPUT": second},
    }
    model = QgsProcessingModelAlgorithm("a model")
    for name, values in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"spatialnet:{name}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [source.fromStaticValue(value)])
        if name == "analyze":
            child.addParameterSources("HUBS", [source.fromChildOutput("plan", "OUTPUT_HUBS")])
            child.addParameterSources("WITHIN", [source.fromExpression("100 + 20")])
        model.addChildAlgorithm(child)
    assert model.toFile("two steps.model3")
    saved = QgsProcessingModelAlgorithm()
    assert saved.fromFile("two steps.model3")
    context = QgsProcessingContext()
    context.setProject(project())
    return saved.run({}, context, Feedback())[1]


def qgis_process(*arguments):
    """Debian's script of this name passes an option that the program itself does not know."""
    folder = Path(sys.executable).parent
    program = next(path for path in (folder / "qgis_process.bin", folder / "qgis_process") if path.exists())
    environment = {**os.environ, "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        [program, *arguments], env=environment, capture_output=True, text=True, stdin=subprocess.DEVNULL
    )
    return {"status": done.returncode, "output": done.stdout + done.stderr}


def layer_tree():
    """Each group with its layers: their names, whether they are shown, and their renderers."""
    return {
        group.name(): [[node.name(), node.isVisible(), node.layer().renderer().type()] for node in group.findLayers()]
        for group in project().layerTreeRoot().findGroups()
    }


def open_project(path):
    """What its layers are like, from the top down, and whether its first view holds each."""
    assert project().read(f"geopackage:{path}?projectName=spatialnet")
    view = project().viewSettings().defaultViewExtent()
    layers = {}
    for node in project().layerTreeRoot().findLayers():
        layer = node.layer()
        to_view = QgsCoordinateTransform(layer.crs(), project().crs(), project())
        shapes = [feature.geometry() for feature in layer.getFeatures() if feature.hasGeometry()]
        for shape in shapes:
            shape.transform(to_view)
        layers[layer.source().rpartition("layername=")[2]] = {
            "name": layer.name(),
            "is_valid": layer.isValid() and layer.isSpatial(),
            "crs": layer.crs().authid(),
            "is_in_view": all(view.contains(shape.boundingBox()) for shape in shapes),
            "has_labels": layer.labelsEnabled(),
            "colours": _colours(layer),
            "default_colours": _colours(QgsVectorLayer(layer.source(), "alone", "ogr")),
        }
    size = max(view.width(), view.height())
    return {"title": project().title(), "crs": project().crs().authid(), "size": size, "layers": layers}


def _colours(layer):
    """That of the topmost symbol of each feature, or None if it has none."""
    context = QgsRenderContext()
    context.expressionContext().appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    renderer = layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbols = renderer.symbolsForFeature(feature, context)
        colours.append(symbols[-1].color().name() if symbols else None)
    renderer.stopRender(context)
    return colours


def legend_in_a_layout(name):
    """A print layout evaluates the labels of a legend."""
    context = project().createExpressionContext()
    return [
        QgsExpression.replaceExpressionText(entry.label(), context)
        for entry in layer_named(name).renderer().legendSymbolItems()
    ]


def widgets(name):
    return {field.name(): field.editorWidgetSetup().type() for field in layer_named(name).fields()}


def render(path):
    """The open project, as it first shows."""
    settings = QgsMapSettings()
    settings.setLayers(project().layerTreeRoot().checkedLayers())
    settings.setDestinationCrs(project().crs())
    settings.setOutputSize(QSize(600, 600))
    settings.setExtent(project().viewSettings().defaultViewExtent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    assert job.renderedImage().save(path) and not job.errors()


def restyle_and_save():
    """Give each layer of the open project another default style, and save the project into its file."""
    for layer in project().mapLayers().values():
        layer.setRenderer(QgsSingleSymbolRenderer(QgsSymbol.defaultSymbol(layer.geometryType())))
        assert not layer.saveStyleToDatabase("mine", "", True, "")
    assert project().write()


def serve():
    for line in sys.stdin:
        name, arguments, options = json.loads(line)
        try:
            answer = {"value": globals()[name](*arguments, **options)}
        except Exception:
            answer = {"failure": traceback.format_exc()}
        print(f"\nanswer {json.dumps(answer)}", flush=True)


if __name__ == "__main__":
    QgsApplication.setOrganizationName("QGIS")
    QgsApplication.setApplicationName(f"QGIS{Qgis.QGIS_VERSION[0]}")
    QSettings.setDefaultFormat(QSettings.Format.IniFormat)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, sys.argv[1])
    application = QgsApplication([], True, sys.argv[1])
    application.initQgis()
    serve()
    os._exit(0)  # QGIS can crash while Python takes its objects apart.
