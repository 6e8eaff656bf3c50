"""Small location problems, and their optima by NetworkX's distances and a textbook integer program."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from scipy import optimize, sparse

import spatialnet as sn
import tessellations as ts

from helpers import PlainRoads


class Town(NamedTuple):
    """Roads, customers with ``homes``, sites with ``ports``, and the lengths from the sites to the customers."""

    roads: sn.Network
    lines: np.ndarray
    customers: gpd.GeoDataFrame
    sites: gpd.GeoDataFrame
    lengths: np.ndarray


def random_town(seed, customers=14, sites=8, side=500):
    rng = np.random.default_rng(seed)
    roads = sn.Network.from_tessellation(ts.PoissonVoronoi(0.012).sample(ts.Box([side, side]), rng)).largest_component()
    homes = gpd.GeoDataFrame({"homes": rng.integers(1, 5, customers)}, geometry=roads.random_points(customers, rng))
    places = gpd.GeoDataFrame({"ports": rng.integers(3, 14, sites)}, geometry=roads.random_points(sites, rng))
    places.index = [f"S{k}" for k in range(sites)]
    lines = roads.to_geodataframe().geometry.to_numpy()
    return Town(roads, lines, homes, places, lengths_between(lines, places, homes))


def lengths_between(lines, sites, customers):
    sources, targets = shapely.get_coordinates(sites.geometry), shapely.get_coordinates(customers.geometry)
    return PlainRoads(lines, np.concatenate([sources, targets])).distances(sources, targets)


def best(lengths, weight, capacity=None, *, within=np.inf, fixed=0, count=None, needed=0, aim):
    """The least "count" of sites or total "length", or the most weight that is "served"; None if impossible."""
    m, n = lengths.shape
    opened = np.append(np.ones(m), np.zeros(m * n))
    served = np.append(np.zeros(m), np.tile(weight, m))
    usable = lengths <= min(within + 1e-7, 1e300)
    costs = {
        "count": opened,
        "served": -served,
        "length": served * np.append(np.zeros(m), np.where(usable, lengths, 0)),
    }
    room = np.full(m, weight.sum()) if capacity is None else capacity
    constraints = [
        optimize.LinearConstraint(sparse.hstack([sparse.csr_matrix((n, m)), *[sparse.eye(n)] * m]), ub=1),
        optimize.LinearConstraint(
            sparse.hstack([-sparse.diags(room * 1.0), sparse.kron(sparse.eye(m), [weight])]), ub=0
        ),
        optimize.LinearConstraint(
            sparse.hstack([-sparse.kron(sparse.eye(m), np.ones((n, 1))), sparse.eye(m * n)]), ub=0
        ),
        optimize.LinearConstraint(served, lb=needed - 1e-9),
        optimize.LinearConstraint(opened, ub=m if count is None else count),
    ]
    bounds = optimize.Bounds(np.arange(m + m * n) < fixed, np.append(np.ones(m), usable))
    result = optimize.milp(
        costs[aim], constraints=constraints, integrality=1, bounds=bounds, options={"mip_rel_gap": 0}
    )
    return abs(result.fun) if result.success else None
