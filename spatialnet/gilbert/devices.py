"""A changing set of points on a grid, which finds each one's neighbours. Points come and go at the end of the list."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from spatialnet.gilbert.domain import BOX, SEGMENTS, TORUS, TRIANGLES, Space
from tessellations.geometry import cell_grid
from tessellations.geometry.cell_grid import CELL, NEXT, Chains
from tessellations.support.arrays import Floats, Record, new_record, record_type
from tessellations.support.compiling import inlined, nonallocating, one_if
from tessellations.support.streams import uniform

MOST_POINTS = 2_000_000
# The scratch arrays have so many rows to spare, for a cell's neighbouring cells.
SPARE_SCRATCH = 32

# The number of points, the excess of the event's rule, the random stream, and the stamp of the latest search.
STATE = record_type(n_points=np.int64, excess=np.int64, seed=np.int64, n_drawn=np.int64, stamp=np.int64)


class Scratch(NamedTuple):
    """Working arrays of the searches.

    `neighbours` lists the points that are ``near``, by way of a ``queue``, and a search may set them aside as ``kept``.
    A search of a component lists its points as ``found``, and gives each its ``rank`` there and its stamp as ``seen``.
    """

    near: NDArray[np.int32]
    queue: NDArray[np.int32]
    seen: NDArray[np.int32]
    found: NDArray[np.int32]
    rank: NDArray[np.int32]
    kept: NDArray[np.int32]


class Devices(NamedTuple):
    """A row of ``xy`` holds a point's coordinates, at least three, and last the piece of the window that it is in.

    ``head`` and ``links`` are a `cell_grid` whose nodes are the points, and ``state`` is a record of the type `STATE`.
    """

    xy: Floats
    links: Chains
    head: Chains
    state: Record
    scratch: Scratch


def new_devices(space: Space, room: int) -> Devices:
    """Memory that is never written to costs nothing, so there may be room for far more points than will come."""
    xy = np.empty((room + 1, len(space.axes) + 1))
    links = np.empty((room + 1, 2), np.int32)
    head = np.full(len(space.around), -1, np.int32)
    scratch = Scratch(*np.empty((len(Scratch._fields), room + SPARE_SCRATCH), np.int32))
    return Devices(xy, links, head, new_record(STATE), scratch)


@inlined
def restart(devices: Devices, seed: int) -> None:
    cell_grid.empty(devices.head, devices.links, devices.state.n_points)
    devices.state.n_points = devices.state.excess = devices.state.n_drawn = 0
    devices.state.seed = seed


@inlined
def draw(devices: Devices) -> float:
    devices.state.n_drawn += 1
    return uniform(devices.state.seed, devices.state.n_drawn)


@inlined
def place(space: Space, devices: Devices) -> None:
    """Write a uniform point of the window into the first free row."""
    xy = devices.xy
    i = devices.state.n_points
    xy[i, 1] = xy[i, 2] = xy[i, -1] = 0
    if space.kind == BOX or space.kind == TORUS:
        for k in range(space.dim):
            xy[i, k] = draw(devices) * space.axes[k].side
        return
    share = draw(devices)
    u = draw(devices)
    v = 0.0
    piece = space.guide[int(share * len(space.guide))]
    while space.running_share[piece] < share:
        piece += 1
    if space.kind == TRIANGLES:
        v = draw(devices)
        if u + v > 1:
            u = 1 - u
            v = 1 - v
    for k in range(2):
        xy[i, k] = space.pieces[piece, k] + u * space.pieces[piece, 2 + k] + v * space.pieces[piece, 4 + k]
    xy[i, -1] = piece


@inlined
def place_rows(space: Space, devices: Devices, first: int, last: int) -> None:
    """Write uniform points into some rows. They are linked in a loop of their own, so the processor need not wait."""
    n = devices.state.n_points
    for i in range(first, last):
        devices.state.n_points = i
        place(space, devices)
    devices.state.n_points = n


@nonallocating
def place_near(space: Space, devices: Devices, j: int) -> bool:
    """Write a uniform point within range of point j into the first free row, and say whether it is in j's piece."""
    xy = devices.xy
    i = devices.state.n_points
    piece = space.pieces[int(devices.xy[j, -1])]
    for k in range(xy.shape[1]):
        xy[i, k] = xy[j, k]
    if space.kind == SEGMENTS:
        square = piece[2] ** 2 + piece[3] ** 2
        along = ((xy[j, 0] - piece[0]) * piece[2] + (xy[j, 1] - piece[1]) * piece[3]) / square
        along += (2 * draw(devices) - 1) / np.sqrt(square)
        xy[i, 0] = piece[0] + along * piece[2]
        xy[i, 1] = piece[1] + along * piece[3]
        return 0 <= along <= 1
    square = 2.0
    while square > 1:
        square = 0.0
        for k in range(space.dim):
            step = 2 * draw(devices) - 1
            xy[i, k] = xy[j, k] + step
            square += step * step
    if space.kind == TRIANGLES:
        x = xy[i, 0] - piece[0]
        y = xy[i, 1] - piece[1]
        area = piece[2] * piece[5] - piece[3] * piece[4]
        u = (x * piece[5] - y * piece[4]) / area
        v = (y * piece[2] - x * piece[3]) / area
        return u >= 0 and v >= 0 and u + v <= 1
    for k in range(space.dim):
        if not 0 <= xy[i, k] <= space.axes[k].side:
            if space.kind == BOX:
                return False
            xy[i, k] %= space.axes[k].side
    return True


@inlined
def _place_on_axis(space: Space, devices: Devices, i: int, axis: int) -> int:
    return int(min(devices.xy[i, axis] * space.axes[axis].cells_in_a_unit, space.axes[axis].last_cell))


@inlined
def cell_of(space: Space, devices: Devices, i: int) -> int:
    a = _place_on_axis(space, devices, i, 0)
    b = _place_on_axis(space, devices, i, 1)
    c = _place_on_axis(space, devices, i, 2)
    return cell_grid.cell_number(a, b, c, int(space.axes[1].last_cell) + 1, int(space.axes[2].last_cell) + 1)


@inlined
def link(space: Space, devices: Devices) -> None:
    """Make the first free row a point."""
    i = devices.state.n_points
    cell_grid.push(devices.head, devices.links, i, cell_of(space, devices, i))
    devices.scratch.seen[i] = 0
    devices.state.n_points += 1


@inlined
def link_rows(space: Space, devices: Devices, n: int) -> None:
    """`link` until there are n points, but faster."""
    links = devices.links
    first = devices.state.n_points
    for i in range(first, n):
        links[i, CELL] = cell_of(space, devices, i)
        devices.scratch.seen[i] = 0
    for i in range(first, n):
        cell_grid.push(devices.head, links, i, links[i, CELL])
    devices.state.n_points = n


@inlined
def unlink(devices: Devices) -> None:
    """Take the last point away. Its row stays, so that `link` brings it back."""
    devices.state.n_points -= 1
    cell_grid.take_out(devices.head, devices.links, devices.state.n_points)


@inlined
def make_last(devices: Devices, i: int) -> None:
    """Swap point i with the last one."""
    xy = devices.xy
    links = devices.links
    last = devices.state.n_points - 1
    if i != last:
        cell_grid.take_out(devices.head, devices.links, i)
        cell_grid.take_out(devices.head, devices.links, last)
        for k in range(xy.shape[1]):
            xy[i, k], xy[last, k] = xy[last, k], xy[i, k]
        old_cell = links[i, CELL]
        cell_grid.push(devices.head, links, i, links[last, CELL])
        cell_grid.push(devices.head, links, last, old_cell)


@inlined
def joined(space: Space, xy: Floats, i: int, j: int) -> bool:
    square = 0.0
    if space.kind != TORUS and space.dim <= 3:
        square = (xy[i, 0] - xy[j, 0]) ** 2 + (xy[i, 1] - xy[j, 1]) ** 2 + (xy[i, 2] - xy[j, 2]) ** 2
    else:
        for k in range(space.dim):
            gap = abs(xy[i, k] - xy[j, k])
            square += (min(gap, space.axes[k].side - gap) if space.kind == TORUS else gap) ** 2
    return square <= 1


@inlined
def neighbours(space: Space, devices: Devices, i: int) -> int:
    """Put the points within range of point i into ``scratch.near``, and count them.

    The cells' chains are walked through one queue, and without a jump that depends on the points: mispredicted
    jumps would take most of the time.
    """
    scratch = devices.scratch
    cell = devices.links[i, CELL]
    tail = 0
    count = 0
    at = 0
    xy = devices.xy
    flat = space.kind != TORUS and space.dim <= 3
    x = xy[i, 0]
    y = xy[i, 1]
    z = xy[i, 2]
    for k in range(space.around.shape[1]):
        j = devices.head[np.uint32(space.around[np.uint32(cell), k])]
        scratch.queue[np.uint64(tail)] = j
        tail += one_if(j >= 0)
    while at < tail:
        j = np.uint32(scratch.queue[np.uint64(at)])
        after = devices.links[j, NEXT]
        scratch.queue[np.uint64(tail)] = after
        scratch.near[np.uint64(count)] = j
        tail += one_if(after >= 0)
        if flat:
            is_near = (x - xy[j, 0]) ** 2 + (y - xy[j, 1]) ** 2 + (z - xy[j, 2]) ** 2 <= 1
        else:
            is_near = joined(space, xy, i, int(j))
        count += one_if(is_near & (j != i))
        at += 1
    return count
