"""`fit`: the random road model that is most like a real network, and what it predicts."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from spatialnet.errors import InputError, warn
from spatialnet.limits import FileName, check_choice, check_count, check_number
from spatialnet.montecarlo.draws import Draws
from spatialnet.montecarlo.executors import Workers
from spatialnet.montecarlo.runner import Job, Progress
from spatialnet.network.layers import attributes_of, layer
from spatialnet.network.network import Network, check_network
from spatialnet.roadfit.candidates import NAMES, build, family
from spatialnet.roadfit.goodness_of_fit import ModelBatches, rank_among, statistics
from spatialnet.roadfit.prediction import MIN_BLOCKS, Predictor, best_of
from spatialnet.roadfit.raster import Raster, street_spacing
from spatialnet.roadfit.survey import AREA, EDGES, ROAD, VERTICES, Survey, intensities
from spatialnet.serving.distribution import LengthDistribution
from spatialnet.serving.serve import ZONE_RULES, ZoneRule
from spatialnet.serving.zone_polygons import boundary_area
from tessellations import Characteristics, TessellationModel
from tessellations.support import drawing
from tessellations.support.arrays import Floats, Ints, Seed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["RoadFit", "fit"]

LEVEL = 0.05
# Samples for the test hold at most so many blocks. Smaller samples vary more, so a rejection stands all the more.
FULL_BLOCKS = 5000
SCREENING_BLOCKS = 600
# With n samples the least p-value is 1 / (n + 1).
LEAST_SAMPLES = 19
# Of many wrong models one often passes the small screening test by luck, so it must pass a full one with so many.
CONFIRMING_SAMPLES = 199


def fit(
    roads: Network,
    *,
    boundary: Any = None,
    districts: Any = None,
    n: int = 99,
    time_limit: float | None = None,
    rng: Seed = None,
    workers: Workers = None,
    progress: Progress | None = None,
    checkpoint: FileName | None = None,
) -> RoadFit:
    """Rank the basic and iterated road models by how well they match the roads' four intensities, and test the best.

    The method is the minimum contrast that Voss, Gloaguen, Fleischer and Schmidt refer to; see docs/planning.md.

    Parameters
    ----------
    boundary
        Polygons to measure in. By default the built-up area is found from the roads.
    districts
        A GeoDataFrame of polygons, or the side of grid squares, for local fits. By default a grid is chosen.
    n
        The samples for the Monte Carlo test; 0 skips it, and fewer than 19 cannot reject. If the best model is
        rejected at the 5% level, the others are tested in turn until one passes both a small test and a full one.
    time_limit, rng, workers, progress, checkpoint
        As in every simulation: see docs/simulations.md.
    """
    samples = check_count("n", n, least=0)
    result = RoadFit(check_network(roads), boundary, districts)
    parameters = {"simulation": "fit", "roads": roads._graph.xy, "boundary": result._inside, "samples": samples}
    job = Job(parameters, time_limit=time_limit, rng=rng, workers=workers, progress=progress, checkpoint=checkpoint)
    result._seed = job.seed
    if 0 < samples < LEAST_SAMPLES:
        warn(
            f"With `n` = {samples} the test cannot reject any model: its least p-value is {1 / (samples + 1):.2g}. "
            f"It takes {LEAST_SAMPLES} samples or more."
        )
    if samples:
        result._test(samples, job)
    return result


class RoadFit:
    """What `fit` found. Intensities are per metre and per square metre.

    Attributes
    ----------
    best_model : str
        ``"plt"``, ``"pvt"``, ``"pdt"``, or a pair: ``"plt/pvt"`` is nested, ``"plt+pvt"`` superposed.
    model : TessellationModel
        That model, with its fitted parameters.
    characteristics : Characteristics
        The measured intensities.
    ranking : DataFrame
        One row for each model, the best first.
    p_value : float or None
        That of the best model.
    all_rejected : bool
        Whether the test rejected every model at the 5% level.
    partial : bool
        Whether Ctrl-C or the time limit stopped the tests. An unfinished test gives no p-value.
    """

    _seed: int  # `fit` sets it, since a checkpoint may hold it and is told apart by the area that is found here.

    def __init__(self, roads: Network, boundary: Any, districts: Any) -> None:
        self._roads = roads
        graph = roads._graph
        self._raster = raster = Raster.over(graph, street_spacing(graph))
        mapped = None
        if boundary is None:
            self._inside, mapped = raster.built_up()
        else:  # Less one pixel, in case the data ends at the boundary.
            self._inside = np.zeros(raster.shape[0] * raster.shape[1], bool)
            self._inside[raster.inside(boundary_area(boundary, graph, roads._projection).buffer(-raster.size))] = True
        self._survey = Survey.of(graph, raster, self._inside, mapped)
        self._sums = sums = self._survey.counts[:, self._inside].sum(axis=1)
        self._blocks = sums[EDGES] - sums[VERTICES]
        if self._blocks < MIN_BLOCKS:
            raise InputError(
                f"The {'built-up area' if boundary is None else '`boundary`'} holds {self._blocks:.0f} blocks of "
                f"streets, and a fit takes at least {MIN_BLOCKS}. Give more roads, or a `boundary` around them."
            )
        self.characteristics = Characteristics(*intensities(sums).tolist())
        self._districts: Any = (
            districts if districts is None or hasattr(districts, "geometry") else check_number("districts", districts)
        )

        rows = []
        for name in NAMES:
            (contrast,), (gamma,), (setting,) = family(name).fit(intensities(sums)[None])
            score = contrast + family(name).penalty(self._blocks)
            rows.append((name, score, contrast, gamma, *family(name).settings[setting], np.nan))
        columns = ["model", "score", "contrast", "length_intensity", "first_share", "probability", "p_value"]
        self.ranking = pd.DataFrame(rows, columns=columns).sort_values("score", kind="stable", ignore_index=True)
        self.best_model: str = self.ranking["model"][0]
        self.model = self._model(0)
        self.p_value: float | None = None
        self.all_rejected = False
        self.partial = False
        self._interrupted = False
        self._can_reject = True

    @property
    def length_intensity(self) -> float:
        """The best model's γ."""
        return self.model.length_intensity

    @cached_property
    def area(self) -> gpd.GeoSeries:
        """Where the intensities were measured."""
        return gpd.GeoSeries(self._roads._projection.export(np.array([self._outline])), crs=self._roads.crs)

    @cached_property
    def districts(self) -> gpd.GeoDataFrame:
        """The local fits: ``road_length``, the four intensities, ``best_model`` and its ``fitted_length_intensity``.
        The last two are missing where there are fewer than 10 blocks."""
        label, n = self._labels(25 * self._roads.length / self._blocks)
        sums = self._predictor.survey.by(label, n)
        rank, gamma = best_of(NAMES, sums)
        columns: dict[str, Any] = {"road_length": sums[:, ROAD]}
        columns |= dict(zip(vars(self.characteristics), intensities(sums).T, strict=True))
        columns |= {"best_model": np.array([*NAMES, None])[rank], "fitted_length_intensity": gamma}
        projection = self._roads._projection
        if hasattr(given := self._districts, "geometry"):
            return layer(columns, projection.export(self._polygons), projection.crs, attributes_of(given), given.index)
        used = sums[:, ROAD] > 0
        raster = self._raster
        first, last = (np.unique(labels, return_index=True)[1][used] for labels in (label, label[::-1]))
        low, high = (np.column_stack(np.divmod(pixel, raster.shape[1])) for pixel in (first, len(label) - 1 - last))
        squares = shapely.box(*(raster.origin + low * raster.size).T, *(raster.origin + (high + 1) * raster.size).T)
        return layer(
            {name: values[used] for name, values in columns.items()}, projection.export(squares), projection.crs
        )

    def predict(
        self, hubs: float, zones: ZoneRule = "euclidean", *, local: bool = True, detour: bool = False
    ) -> LengthDistribution:
        """The distribution of connection lengths with so many hubs spread at random along the roads.

        It comes from the best *basic* model. With ``local`` it is the mixture of the districts' predictions,
        weighted by their road; otherwise the whole city is taken to be like the measured area. With ``detour``,
        lengths are multiplied by the factor that `detour` gives.
        """
        factor = self.detour(hubs, zones, local=local) if detour else 1.0
        return self._predictor.law(self._areas(hubs, zones, local), hubs, zones, factor)[0]

    def detour(self, hubs: float, zones: ZoneRule = "euclidean", *, local: bool = True) -> float:
        """How much farther paths stray from the straight line on these roads than in the model, at this spacing of
        hubs. It is measured with random points on the roads, and uses no real hub."""
        return self._predictor.detour(self._areas(hubs, zones, local), hubs, zones)

    def plot(self, axes: tuple[Axes, Axes] | None = None) -> tuple[Axes, Axes]:
        """Draw a square of the real streets beside a sample of the best model, at one scale."""
        if axes is None:
            import matplotlib.pyplot as plt

            axes = tuple(plt.subplots(1, 2, figsize=(10, 5.2), layout="constrained")[1])
        graph = self._roads._graph
        half = min(12 / self.length_intensity, self._outline.area**0.5 / 2)
        centre = shapely.get_coordinates(shapely.maximum_inscribed_circle(self._outline))[0]
        square = shapely.box(-half, -half, half, half)
        edges = np.arange(len(graph.length))
        real = shapely.transform(graph.lines(edges, 0 * graph.length, graph.length), lambda xy: xy - centre)
        shown = shapely.intersects(square, real)
        kept = self._survey.kept
        drawing.lines(axes[0], real[shown & ~kept], color=drawing.ORANGE)
        drawing.lines(axes[0], real[shown & kept])
        drawing.lines(axes[1], self.model.sample(square, self._seed).edges, color=drawing.BLUE)
        unit = " (m)" if self._roads.crs else ""
        for ax, title in zip(
            axes, ("Real streets (dead ends in orange)", f"Best model: {self.best_model}"), strict=True
        ):
            drawing.map_axes(ax).set(
                xlim=(-half, half), ylim=(-half, half), title=title, xlabel=f"x{unit}", ylabel=f"y{unit}"
            )
        return axes

    def __repr__(self) -> str:
        test = "not tested" if self.p_value is None else f"p = {self.p_value:.2g}"
        if self.all_rejected:
            test += ", all rejected"
        return f"<RoadFit: {self.best_model}, γ = {self.length_intensity:.4g}, {test}>"

    def _model(self, rank: int) -> TessellationModel:
        return build(*self.ranking.loc[rank, ["model", "length_intensity", "first_share", "probability"]])

    def _test(self, n: int, job: Job) -> None:
        """Test the models from the best down, until one passes."""
        self._can_reject = n >= LEAST_SAMPLES
        for rank in range(len(self.ranking)):
            if rank == 0:
                p_value = self.p_value = self._p_value(rank, n, FULL_BLOCKS, job)
            else:
                p_value = self._p_value(rank, LEAST_SAMPLES, SCREENING_BLOCKS, job)
                if p_value is not None and p_value > LEVEL:
                    p_value = self._p_value(rank, max(n, CONFIRMING_SAMPLES), FULL_BLOCKS, job, LEAST_SAMPLES)
            if p_value is None:
                return
            self.ranking.loc[rank, "p_value"] = p_value
            if p_value > LEVEL:
                return
        self.all_rejected = True
        warn(
            "Every model is rejected at the 5% level: these roads are no uniform random tessellation. "
            "Treat predictions as rough."
        )

    def _p_value(self, rank: int, n: int, blocks: int, job: Job, skipped: int = 0) -> float | None:
        """That of one model, from n samples of at most so many blocks. It is None if they were not all made."""
        name = self.ranking["model"][rank]
        model = self._model(rank)
        area = min(self._sums[AREA], blocks / model.characteristics.cell_intensity)
        size = self._raster.size
        draws = job.run(ModelBatches(name, model, round(area / size**2), size, skipped), Draws, 1, n=n)
        if draws.partial:
            self.partial = True
            self._interrupted = draws.interrupted
            return None
        observed = statistics(name, self._roads._graph, self._survey, self._raster, self._inside)
        return rank_among(draws.tally.values, observed)

    @cached_property
    def _outline(self) -> shapely.Geometry:
        return self._raster.outline(self._inside)

    @cached_property
    def _predictor(self) -> Predictor:
        return Predictor(self._roads, self._raster, self._seed)

    @cached_property
    def _polygons(self) -> np.ndarray:
        given = self._districts.geometry
        roads = self._roads
        return np.array([boundary_area(given.iloc[[k]], None, roads._projection) for k in range(len(given))])

    def _labels(self, road_per_hub: float) -> tuple[Ints, int]:
        if not hasattr(self._districts, "geometry"):
            return self._predictor.grid(road_per_hub, self._districts)
        label = np.full(len(self._inside), -1)
        for k, polygon in reversed(list(enumerate(self._polygons))):
            label[self._raster.inside(polygon)] = k
        if not (label[self._raster.pixel] >= 0).any():
            raise InputError("The `districts` hold no road. Check their coordinate system.")
        return label, len(self._polygons)

    def _areas(self, hubs: float, zones: str, local: bool) -> Floats:
        check_choice("zones", zones, ZONE_RULES)
        road_per_hub = self._roads.length / check_number("hubs", hubs)
        return self._predictor.survey.by(*self._labels(road_per_hub)) if local else self._sums[None]
