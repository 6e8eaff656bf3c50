"""Everything that `fit` says about a road network."""

from dataclasses import asdict, astuple, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from spatialnet import __version__
from spatialnet.io.account import Account
from spatialnet.io.fits import FILES, GEOPACKAGE, REPORT, SUMMARY, road_model_figures
from spatialnet.io.summaries import FORMAT_VERSION, to_json
from spatialnet.network.projection import crs_name
from spatialnet.report.charts import embedded_png
from spatialnet.report.inputs import input_figures, inputs_text
from spatialnet.report.legends import street_densities
from spatialnet.report.maps.area_map import district_map
from spatialnet.report.qgis.geopackage import write_for_qgis
from spatialnet.report.qgis.styles import fit_styles
from spatialnet.report.style import plain_style
from spatialnet.report.templating import template
from spatialnet.roadfit.fitting import RoadFit, ranking_of
from spatialnet.roadfit.ranking import LEVEL

_NAMES = {
    "plt": "Poisson line streets",
    "pvt": "Poisson-Voronoi streets",
    "pdt": "Poisson-Delaunay streets",
    "stit": "streets that divide blocks and end in T-junctions",
    "manhattan": "a grid of streets at random distances",
}
_MEASURES = ("length_intensity_per_km", "junctions_per_km2", "segments_per_km2", "blocks_per_km2")
_MEASURE_LABELS = ("km of street", "Junctions", "Street segments", "Blocks")
_FACTORS = (1e3, 1e6, 1e6, 1e6)


def in_words(name: str) -> str:
    """A model's name for people.

    >>> in_words("plt/pvt")
    'Poisson-Voronoi streets nested in Poisson line streets'
    """
    if name in _NAMES:
        return _NAMES[name]
    first = _NAMES[name[:3]]
    second = _NAMES[name[4:]]
    return f"{second} nested in {first}" if "/" in name else f"{first} laid over {second}"


@dataclass
class FitReport:
    title: str
    fit: RoadFit
    accounts: dict[str, Account]
    warnings: list[str]

    @cached_property
    def summary(self) -> dict[str, Any]:
        fit = self.fit
        ranking = fit.ranking.assign(length_intensity=1000 * fit.ranking["length_intensity"])
        ranking = ranking.rename(columns={"length_intensity": "length_intensity_per_km"})
        measured = zip(_MEASURES, asdict(fit.characteristics).values(), _FACTORS, strict=True)
        return {
            "format_version": FORMAT_VERSION,
            "spatialnet_version": __version__,
            "crs": crs_name(fit.area.crs) if fit.area.crs else None,
            "best_model": fit.best_model,
            "length_intensity_per_km": 1000 * fit.length_intensity,
            "p_value": fit.p_value,
            "all_rejected": fit.all_rejected,
            "partial": fit.partial,
            "area_km2": ranking_of(fit).measured.outline.area / 1e6,
            "measured": {name: value * factor for name, value, factor in measured},
            "shape": {"t_junctions": fit.t_junctions, "dead_ends": fit.dead_ends, "bend_factor": fit.bend_factor},
            "ranking": ranking.astype(object).where(ranking.notna(), None).to_dict("records"),
            "road_model": road_model_figures(fit.road_model),
            "inputs": input_figures(self.accounts),
            "warnings": self.warnings,
            "files": list(FILES),
        }

    @property
    def verdict(self) -> str:
        if (p_value := self.fit.p_value) is None:
            return "The time limit passed before its test was done." if self.fit.partial else "It was not tested."
        if not ranking_of(self.fit).can_reject:
            return f"The Monte Carlo test had too few samples, so it cannot reject any model (p = {p_value:.2g})."
        if p_value > LEVEL:
            return f"The Monte Carlo test does not reject it (p = {p_value:.2g})."
        passed = self.fit.ranking.query(f"p_value > {LEVEL}")["model"].tolist()
        if passed:
            others = f"The best that it does not reject, in two independent tests, is {passed[0]}."
        elif self.fit.all_rejected:
            others = "Every other model is rejected too."
        else:
            others = "The time limit passed before all other models were tested."
        return f"The Monte Carlo test rejects it (p = {p_value:.2g}). {others}"

    @property
    def shape(self) -> str:
        fit = self.fit
        return (
            f"{fit.t_junctions:.0%} of the junctions are T-shaped, {fit.dead_ends:.0%} of the road leads to a dead "
            f"end, and bends add {fit.bend_factor - 1:.0%}."
        )

    def text(self) -> str:
        summary = self.summary
        length, junctions, segments, blocks = summary["measured"].values()
        return (
            f"{inputs_text(summary['inputs'])}\n\n"
            f"Measured on {summary['area_km2']:,.1f} km², each km² has {length:.1f} km of street, "
            f"{junctions:.1f} junctions, {segments:.1f} segments and {blocks:.1f} blocks.\n{self.shape}\n"
            f"Best model: {summary['best_model']}, {in_words(summary['best_model'])}, "
            f"with {summary['length_intensity_per_km']:.1f} km per km² before dead ends and bends.\n{self.verdict}"
        )

    @plain_style()
    def write(self, folder: Path) -> None:
        from matplotlib.figure import Figure

        districts = self.fit.districts.copy()
        names = [*asdict(self.fit.characteristics), "fitted_length_intensity"]
        districts[names] *= [*_FACTORS, 1e3]
        renamed = dict(
            zip([*names, "road_length"], [*_MEASURES, "fitted_length_intensity_per_km", "road_length_m"], strict=True)
        )
        districts = districts.rename(columns=renamed)
        densities = street_densities(districts[_MEASURES[0]].to_numpy(float))
        layers = {"area": self.fit.area.to_frame("geometry"), "districts": districts}
        write_for_qgis(folder / GEOPACKAGE, layers, fit_styles(densities), self.title, districts.geometry)

        streets = Figure(figsize=(11, 5.6), layout="constrained")
        self.fit.plot(tuple(streets.subplots(1, 2)))
        modelled = np.multiply(astuple(self.fit.model.characteristics), _FACTORS)
        page = template("fit.html").render(
            title=self.title,
            summary=self.summary,
            verdict=self.verdict,
            shape=self.shape,
            in_words=in_words,
            counts=zip(_MEASURE_LABELS, self.summary["measured"].values(), modelled, strict=True),
            streets=embedded_png(streets),
            map=district_map(districts, self.fit.area, densities),
        )
        (folder / REPORT).write_text(page, "utf-8")
        (folder / SUMMARY).write_text(to_json(self.summary) + "\n", "utf-8")
