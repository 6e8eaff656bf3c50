import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import spatialnet as sn
import tessellations as ts

from helpers import lines, on_earth, run, town

PIECES = st.lists(st.tuples(st.integers(0, 20), st.integers(1, 9)), min_size=1, max_size=8)


def over(pieces):
    start, length = np.array(pieces).T
    return sn.LengthDistribution.from_pieces(start / 7, (start + length) / 7)


def figures(lengths):
    x = np.arange(-1, 300) / 70
    return lengths.mean(), lengths.std(), lengths.support(), *lengths.pdf(x), *lengths.cdf(x), *lengths.ppf(x[1:70])


@given(PIECES, PIECES, PIECES)
def test_merging_is_the_same_to_the_bit_as_taking_all_pieces_at_once(a, b, c):
    whole = figures(over(a + b + c))
    assert figures(sn.LengthDistribution.merge(over(a), over(b), over(c))) == whole
    assert figures(over(c).merge(over(b).merge(over(a)))) == whole


@pytest.mark.parametrize("zones", ["network", "euclidean"])
def test_tiles_with_a_margin_add_up_to_the_whole(zones):
    roads = sn.Network.from_tessellation(ts.PoissonVoronoi(1).sample(shapely.box(0, 0, 120, 30), rng=1))
    streets, hubs, parts = roads.largest_component().to_geodataframe(), roads.random_points(200, 1), []
    whole = sn.serve(sn.Network.from_geodataframe(streets, tolerance=0), hubs, zones).lengths
    margin = 2 * whole.support()[1]
    for west in (0, 60):
        near = slice(west - margin, west + 60 + margin)
        tile = sn.serve(sn.Network.from_geodataframe(streets.cx[near, :], tolerance=0), hubs.cx[near, :], zones)
        parts += [tile.lengths_by_hub[hub] for hub in hubs.cx[west : west + 60, :].index]
    assert margin < 55
    assert np.hstack(figures(sn.LengthDistribution.merge(*parts))) == pytest.approx(np.hstack(figures(whole)))


def test_only_exact_distributions_merge():
    with pytest.raises(sn.InputError, match="no length of road"):
        over([(0, 1)]).merge(sn.SubscriberLineModel(ts.PoissonLine(1), 20).approximate())
    with pytest.raises(sn.InputError, match="one by one"):
        sn.LengthDistribution.merge([over([(0, 1)])])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A town; a village with a road that has no hub; and both at once."""
    folder = tmp_path_factory.mktemp("regions")
    village = on_earth(lines([(5000, 0), (5700.3, 0)], [(5000, 90), (5050, 90)]))
    regions = {"town": (town(), [(30.7, 0), (200, 141.1)]), "village": (village, [(5100, 0)])}
    regions["both"] = pd.concat([town(), village]), regions["town"][1] + regions["village"][1]
    for name, (roads, sites) in regions.items():
        roads.to_file(folder / f"{name}.gpkg")
        hubs = on_earth(gpd.GeoDataFrame(geometry=shapely.points(sites)))
        hubs.to_file(folder / f"{name}_hubs.gpkg")
        hubs.translate(55, 0).to_file(folder / f"{name}_homes.gpkg")
        files = folder / f"{name}.gpkg", "--hubs", folder / f"{name}_hubs.gpkg"
        run("analyze", *files, "--customers", folder / f"{name}_homes.gpkg", "--within", 150, "-o", folder / name)
    run("analyze", *files, "--zones", "network", "-o", folder / "by road")
    return folder


def test_regions_add_up_to_the_country(results):
    done = run("merge", results / "town", results / "village" / "summary.json", "--within", 150, "--json")
    merged, whole = (
        pd.json_normalize(json.loads(text)).select_dtypes("number").iloc[0]
        for text in (done.stdout, (results / "both" / "summary.json").read_text())
    )
    assert merged.pop("regions") == 2 and merged["unreachable_length_m"] == pytest.approx(50) and len(merged) > 20
    assert merged.to_dict() == pytest.approx(whole[merged.index].to_dict(), abs=0.001)
    assert "2 regions: 3 hubs" in run("merge", results / "town", results / "village").stdout


def test_what_cannot_be_merged_is_refused(results, tmp_path):
    def spoilt(name, file, content):
        (shutil.copytree(results / "town", tmp_path / name) / file).write_bytes(content)
        return tmp_path / name

    cases = {
        "given twice": results / "town" / ".." / "village",
        "under one rule": results / "by road",
        "no such folder": tmp_path / "none",
        "no summary.json": results,
        "later release": spoilt("a", "summary.json", b'{"format_version": 99}'),
        "not the summary": spoilt("b", "summary.json", b"[]"),
        "damaged": spoilt("c", "results.gpkg", b"text"),
        "do not add up": spoilt("d", "results.gpkg", (results / "both" / "results.gpkg").read_bytes()),
    }
    summary = json.loads((results / "town" / "summary.json").read_text())
    cases["the road in"] = spoilt("e", "summary.json", json.dumps(summary | {"road_length_m": np.nan}).encode())
    resaved = json.dumps(summary | {"warnings": ["Liège"]}, ensure_ascii=False).encode("cp1252")
    assert run("merge", spoilt("f", "summary.json", resaved)).stdout == run("merge", results / "town").stdout
    for message, folder in cases.items():
        done = run("merge", results / "village", folder)
        assert done.exit_code == 2 and message in done.stderr and not done.stdout
