import geopandas as gpd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import spatialnet as sn

from helpers import ORIGIN, UTM, network, town

ROAD = [(0, 0), (1000, 0)]
RULES = ["euclidean", "network"]


@pytest.mark.parametrize("zones", RULES)
@pytest.mark.parametrize(
    "paths", [[[(0, 0), (9, 0), (9, 9), (0, 9), (0, 0)]], [[(0, 0), (9, 0), (9, 9)], [(0, 0), (0, 9), (9, 9)]]]
)
@pytest.mark.parametrize("hub", [(0, 0), (2, 0)])
def test_on_a_ring_the_length_is_uniform(zones, paths, hub):
    lengths, exact = sn.serve(network(*paths), [hub], zones).lengths, stats.uniform(0, 18)
    x, q = np.array([-1, 0, 3.3, 17.9, 25]), np.array([-0.1, 0, 0.3, 1, 1.1])
    for method, argument in (("pdf", x), ("cdf", x), ("sf", x), ("ppf", q), ("moment", 3)):
        assert getattr(lengths, method)(argument) == pytest.approx(getattr(exact, method)(argument), nan_ok=True)
    for method in ("mean", "std", "var", "median", "support"):
        assert getattr(lengths, method)() == pytest.approx(getattr(exact, method)())
    assert stats.kstest(lengths.rvs(5000, rng=1), exact.cdf).pvalue > 1e-4


def test_a_euclidean_path_leaves_its_zone_and_the_distribution_has_a_gap():
    hairpin = network([(0, 0), (100, 0), (100, 10), (0, 10)])
    service = sn.serve(hairpin, [(0, 0), (100, 0)])
    first = service.lengths_by_hub[0]
    assert (first.ppf(0.5), first.pdf(100), first.ppf(0.51), first.mean()) == pytest.approx((50, 0, 161, 105))
    assert service.segments.query("hub == 1")["transit_length"].tolist() == pytest.approx([50, 50])


@pytest.mark.parametrize(("zones", "border"), [("euclidean", 520), ("network", 600)])
def test_weights_move_the_border_but_add_no_length(zones, border):
    hubs = gpd.GeoDataFrame({"w": [200, 0]}, geometry=shapely.points(ROAD), index=["a", "b"])
    for weights in ("w", [200, 0], {"b": 0, "a": 200}, hubs["w"][::-1]):
        service = sn.serve(network(ROAD), hubs, zones, weights=weights)
        assert service.hubs["max_length"].to_dict() == pytest.approx({"a": border, "b": 1000 - border})
        assert service.zones.bounds["maxx"]["a"] == pytest.approx(border, abs=0.01)


@pytest.mark.parametrize("zones", RULES)
@pytest.mark.parametrize("order", [1, -1])
def test_a_tie_goes_to_the_hub_listed_first(zones, order):
    roads = network([(0, 0), (50, 0), (100, 0)], [(50, 0), (50, 70)])
    service = sn.serve(roads, [(0, 0), (100, 0)][::order], zones)
    assert service.hubs["road_length"].tolist() == [120, 50]
    assert service.connect([(50, -3), (50, 30)])["hub"].tolist() == [0, 0]


@pytest.mark.parametrize("zones", RULES)
def test_two_hubs_on_one_spot(zones):
    with pytest.warns(sn.SpatialnetWarning, match="1 hub on the same spot .*: 2 with 0"):
        service = sn.serve(network(ROAD), [(300, 5), (900, 0), (300, -8)], zones)
    assert service.hubs["road_length"].tolist() == [600, 400, 0]
    assert service.zones.is_empty.tolist() == [False, False, True]


def test_an_island_is_unreachable_or_strands_its_hub():
    roads = network(ROAD, [(0, 50), (20, 50)])
    with pytest.warns(sn.SpatialnetWarning, match="1 hub on a small island.*: 1"):
        service = sn.serve(roads, [(1000, 0), (10, 50)])
    assert service.unreachable_length == pytest.approx((1000**2 - 2600) / 1980)
    assert sn.serve(roads, [(1000, 0), (10, 50)], "network").unreachable_length == 0
    with pytest.warns(sn.SpatialnetWarning, match="1 customer on road that cannot reach"):
        connected = service.connect([(100, 1), (900, 2)])
    assert connected["hub"].isna().tolist() == connected["route"].isna().tolist() == [True, False]
    assert connected[["length", "distance_to_road"]].iloc[1].tolist() == [100, 2]


def test_tables_keep_labels_and_columns_in_the_roads_system():
    roads = sn.Network.from_geodataframe(town().to_crs(3857))
    houses = shapely.buffer(shapely.points(ORIGIN + [(0, -10), (300, 310)]), 3, cap_style="square")
    hubs = gpd.GeoDataFrame({"Hub": ["x", "y"]}, geometry=houses, index=["007", "008"], crs=UTM).to_crs(4326)
    service = sn.serve(roads, hubs)
    for table in (service.hubs, service.zones, service.connect(hubs)):
        assert table.crs == "EPSG:3857"
        assert table["hub"].tolist() == table.index.tolist() == ["007", "008"]
        assert table["Hub_input"].tolist() == ["x", "y"]
        assert table["distance_to_road"].to_numpy() == pytest.approx(10, rel=0.01)
    assert (service.segments["name"].to_numpy() == town()["name"][service.segments["source_row"]].to_numpy()).all()
    assert service.connect(hubs.iloc[:0]).empty
    assert service.within(0).empty


@pytest.mark.parametrize("zones", RULES)
def test_a_boundary_cuts_the_zones_and_no_road(zones):
    boundary = shapely.box(100, -50, 900, 50) - shapely.box(200, 10, 300, 20)
    service = sn.serve(network(ROAD), ROAD, zones, boundary=boundary)
    assert service.zones.area.tolist() == pytest.approx([39_000, 40_000], rel=1e-4)
    assert service.hubs["road_length"].sum() == 1000


def test_network_zones_are_the_land_nearest_to_their_roads():
    roads = sn.Network.from_geodataframe(town())
    service = sn.serve(roads, roads.random_points(6, rng=3), "network")
    land = shapely.points(ORIGIN + np.random.default_rng(0).uniform(0, 300, (2000, 2)))
    distance = shapely.distance(service.segments.dissolve("hub").geometry.to_numpy()[:, None], land)
    holder = shapely.contains(service.zones.geometry.to_numpy()[:, None], land).argmax(axis=0)
    assert (distance[holder, np.arange(len(land))] - distance.min(axis=0)).max() < 0.25


@pytest.mark.parametrize(
    ("hubs", "options", "message"),
    [
        ([], {}, "no hubs"),
        ("hubs.csv", {}, "read_points"),
        ([(0, 0), (np.nan, 1)], {}, "No position for 1 hub: 1"),
        ([(0, 0), (0, 400)], {"max_snap": 100}, "1 hub of 2 more than 100 m .*: 1.* swapped"),
        (ROAD, {"zones": "voronoi"}, "'euclidean', 'network'"),
        (ROAD, {"weights": [1]}, "one number for each"),
        (ROAD, {"weights": [1, -1]}, "0 or more.*: 1"),
        (ROAD, {"weights": "size"}, "no column"),
        (ROAD, {"boundary": shapely.box(0, 900, 1, 901)}, "away from the roads"),
        (pd.Series(["a"]), {}, "must be a GeoDataFrame"),
    ],
)
def test_bad_hubs_are_refused(hubs, options, message):
    with pytest.raises(ValueError, match=message) as caught:
        sn.serve(network(ROAD), hubs, **options)
    assert isinstance(caught.value, sn.SpatialnetError)


def test_far_customers_are_left_unconnected_only_past_max_snap():
    customers = [(10, 0), (2000, 0)]
    with pytest.warns(sn.SpatialnetWarning, match="1 customer of 2"):
        assert sn.serve(network(ROAD), [(0, 0)]).connect(customers)["length"].tolist() == [10, 1000]
    assert sn.serve(network(ROAD), [(0, 0)], max_snap=50).load(customers)["load_customers"].tolist() == [1]


def test_plots_draw_every_piece():
    service = sn.serve(network(ROAD, [(0, 50), (20, 50)]), [(300, 0)])
    for by in ("length", "load"):
        _, reached, cut_off, _ = service.plot(by=by).collections
        assert (len(reached.get_segments()), len(cut_off.get_segments())) == (2, 1)
    assert len(service.roads.plot().collections[0].get_segments()) == 2
    x, share = service.lengths.plot(kind="cdf").lines[0].get_data()
    assert share == pytest.approx((np.minimum(x, 300) + x) / 1000)
    plt.close("all")
