from fractions import Fraction

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import tessellations as ts
from tessellations.geometry.ordering import hilbert_keys
from tessellations.geometry.power_diagram import PowerDiagram
from tessellations.geometry.predicates import conflict, orientation
from tessellations.support.arrays import stable_order

BOUNDS = np.array([-1.0, -1, 7, 7])
lattice = st.tuples(st.integers(0, 6), st.integers(0, 6), st.sampled_from([0, 0, 1, 2.5]))


@given(st.lists(lattice, min_size=1, max_size=30), st.sampled_from([1, 0.1]), st.sampled_from([0, 5e6]))
def test_cells_hold_the_points_nearest_to_their_site(sites, scale, shift):
    sites = np.array(sites, float) * scale
    xy, radii, bounds = sites[:, :2] + shift, sites[:, 2], BOUNDS * scale + shift
    diagram = PowerDiagram(xy, bounds, radii)
    sample = ts.laguerre(xy, radii, shapely.box(*bounds))
    assert shapely.is_valid(sample.cells).all()
    assert shapely.area(sample.cells).sum() == pytest.approx(64 * scale**2)
    probes = np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (200, 2))
    nearest = (((probes[:, None] - xy) ** 2).sum(axis=2) - radii**2).argmin(axis=1)
    assert (diagram.nearest(probes) == nearest).all()
    assert shapely.contains_xy(sample.cells[np.searchsorted(sample.sites, nearest)], *probes.T).all()


def test_neighbours_are_those_of_qhull():
    xy = np.random.default_rng(1).random((2000, 2))
    ours = set(zip(*PowerDiagram(xy, np.array([-1e9, -1e9, 1e9, 1e9])).adjacent, strict=True))
    offsets, others = Delaunay(xy).vertex_neighbor_vertices
    assert ours == {(a, b) for a in range(len(xy)) for b in others[offsets[a] : offsets[a + 1]]}


def test_the_hilbert_order_steps_from_each_cell_to_a_neighbour():
    grid = np.mgrid[:256, :256].reshape(2, -1).T.astype(float)
    assert (np.abs(np.diff(grid[stable_order(hilbert_keys(grid))], axis=0)).sum(axis=1) == 1).all()


def test_signs_are_exact_for_nearly_degenerate_points():
    rng = np.random.default_rng(2)
    for _ in range(200):
        along, angles = rng.random(3), np.sort(rng.uniform(0, 2 * np.pi, 4))
        in_line = np.column_stack([along, 0.3 * along + 0.1])
        (ax, ay), (bx, by), (cx, cy) = [map(Fraction, point) for point in in_line]
        assert np.sign(orientation(*[(x, y, 0.0) for x, y in in_line])) == np.sign(
            (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        )

        on_circle = np.column_stack([np.cos(angles), np.sin(angles)])
        exact = np.vectorize(Fraction)(on_circle)
        (ax, ay), (bx, by), (cx, cy) = relative = exact[:3] - exact[3]
        lifted = (relative**2).sum(axis=1) @ [bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx]
        assert np.sign(conflict(*[(x, y, 0.0) for x, y in on_circle])) == np.sign(lifted)
