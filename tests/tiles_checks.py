"""Compare the files of a run in tiles with those of one run."""

import json

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

LOADS = ["load_length_m", "transit_length_m", "load_customers", "transit_customers"]


def flat(figures, prefix=""):
    if not isinstance(figures, dict):
        return {prefix: figures}
    return {name: value for key, inner in figures.items() for name, value in flat(inner, f"{prefix}/{key}").items()}


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def layer_of(folder, name):
    return pyogrio.read_dataframe(folder / "results.gpkg", name, use_arrow=True)


def assert_same_summary(tiled, whole):
    ours, theirs = summary_of(tiled), summary_of(whole)
    assert len(ours["warnings"]) == len(theirs["warnings"]), (ours["warnings"], theirs["warnings"])
    ours, theirs = (flat(summary | dict.fromkeys(["tiles", "model", "warnings"])) for summary in (ours, theirs))
    assert ours.keys() == theirs.keys()
    for key, value in theirs.items():
        # Customers' figures are taken from lengths that are rounded to the millimetre.
        slack = 1.1e-3 if key.startswith("/customers/length_m") else 1e-6
        assert ours[key] == (pytest.approx(value, rel=1e-6, abs=slack) if isinstance(value, float) else value), key


def assert_same_table(ours, theirs):
    pd.testing.assert_frame_equal(
        *(pd.DataFrame(table.drop(columns="geometry")) for table in (ours, theirs)), rtol=1e-6, atol=1.1e-3
    )


def by_row(segments, has_ties):
    """Sums over the pieces of each input row, so that their order does not count."""
    segments = segments[segments["road_length_m"] > 0]
    names = ["start_length_m", "end_length_m", *([] if has_ties else segments.columns.intersection(LOADS))]
    sums = segments[names].assign(pieces=1, road=segments["road_length_m"], hub=segments["hub"].rank(method="dense"))
    return sums.groupby(segments["source_row"]).sum()


def assert_same_result(tiled, whole, *, has_ties=False, zone_error=0.01):
    """With ties between equally short paths, a load may take either."""
    assert_same_summary(tiled, whole)
    for name in ("hubs", "zones", *(["customers"] if summary_of(whole)["customers"] else [])):
        assert_same_table(layer_of(tiled, name), layer_of(whole, name))
    ours, theirs = (layer_of(folder, "segments") for folder in (tiled, whole))
    assert ours.dtypes.to_dict() == theirs.dtypes.to_dict() and ours.crs == theirs.crs
    pd.testing.assert_frame_equal(by_row(ours, has_ties), by_row(theirs, has_ties), rtol=1e-6, atol=0.01)
    ours, theirs = (layer_of(folder, "zones").geometry.to_numpy() for folder in (tiled, whole))
    assert shapely.is_valid(ours[shapely.is_geometry(ours)]).all()
    apart = np.nansum(shapely.area(shapely.symmetric_difference(ours, theirs)))
    assert apart <= zone_error * np.nansum(shapely.area(theirs))
