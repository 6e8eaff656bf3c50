"""The division of cells that makes a STIT tessellation of length intensity 1.

Random lines fall on each cell as time runs from 0 to 1, and the first that hits it divides it in two. Started from any
convex cell, this gives exactly the part of the whole plane's tessellation that lies in that cell. So it starts from a
vast square, and follows only the cells that meet a box. Each cell has its own stream of random numbers, so that a
larger box repeats a smaller one to the bit.
"""

from typing import NamedTuple

import numpy as np

from tessellations.support.arrays import Floats, Ints, Records, record_type
from tessellations.support.compiling import compiled, nonallocating
from tessellations.support.streams import derive, exponential, uniform

HALF_SIDE = 1e7
# Cells wait on a stack, which is about 40 deep. A cell has so many corners with a probability below 1e-50.
MOST_WAITING = 400
MOST_CORNERS = 40
# A corner has its place, and the chord that carries the side from it to the next corner.
CORNER = record_type(x=np.float64, y=np.float64, carrier=np.int64)
NO_CHORD = -1
LINE_THROUGH_ORIGIN = record_type(birth=np.float64, angle=np.float64)
PREFERRED_DIRECTION = record_type(angle=np.float64, share=np.float64)


class Stack(NamedTuple):
    """The cells that wait. ``due`` is the next line through the origin that a cell will get, if there is such a row."""

    corners: Records
    size: Ints
    birth: Floats
    seed: Ints
    due: Ints


@compiled
def divide(seed: int, bounds: Floats, preferred: Records, through_origin: Records) -> tuple[Floats, Ints]:
    """The chords that divide the cells which meet a box: both ends of each in turn, and the chord that each end is on.

    The lines ``through_origin`` are added to the random ones, in their order. The second ends on the first.
    """
    stack = _vast_square(seed)
    scratch = np.empty(MOST_CORNERS, CORNER)
    chord = np.empty(2, CORNER)
    ends = []
    carriers = []  # type: list[int]
    top = 0
    while top >= 0:
        time, angle, offset, is_due = _first_line(stack, top, bounds, preferred, through_origin)
        if time > 1:
            top -= 1
            continue
        if top + 1 >= MOST_WAITING or stack.size[top] + 1 >= MOST_CORNERS:
            raise OverflowError("no room for another cell")
        _split(stack, top, scratch, chord, angle, offset, len(carriers) // 2)
        _hand_down(stack, top, time, offset, is_due, len(through_origin))
        for end in range(2):
            ends.append(chord[end].x)
            ends.append(chord[end].y)
            carriers.append(chord[end].carrier)
        top += 1
    return np.array(ends).reshape(-1, 2), np.array(carriers)


@compiled
def _vast_square(seed: int) -> Stack:
    corners = np.empty((MOST_WAITING, MOST_CORNERS), CORNER)
    for k in range(4):
        corners[0, k].x = HALF_SIDE if 0 < k < 3 else -HALF_SIDE
        corners[0, k].y = HALF_SIDE if k > 1 else -HALF_SIDE
        corners[0, k].carrier = NO_CHORD
    sizes = np.full(MOST_WAITING, 4)
    return Stack(corners, sizes, np.zeros(MOST_WAITING), np.full(MOST_WAITING, seed), np.zeros(MOST_WAITING, np.int64))


@nonallocating
def _extent(corners: Records, size: int, nx: float, ny: float) -> tuple[float, float]:
    """The least and the greatest of nx * x + ny * y in a cell."""
    low = np.inf
    high = -np.inf
    for k in range(size):
        low = min(low, nx * corners[k].x + ny * corners[k].y)
        high = max(high, nx * corners[k].x + ny * corners[k].y)
    return low, high


@nonallocating
def _first_line(
    stack: Stack, top: int, bounds: Floats, preferred: Records, through_origin: Records
) -> tuple[float, float, float, bool]:
    """When the top cell is divided, the line's direction and offset, and whether it is the one through the origin.

    Lines fall on a strip as wide as the diagonal of the cell's bounding box, and those that miss the cell are skipped.
    """
    corners = stack.corners[top]
    size = stack.size[top]
    seed = stack.seed[top]
    left, right = _extent(corners, size, 1.0, 0.0)
    bottom, roof = _extent(corners, size, 0.0, 1.0)
    west, south, east, north = bounds
    if right < west or left > east or roof < south or bottom > north:
        return np.inf, 0.0, 0.0, False
    diagonal = np.sqrt((right - left) ** 2 + (roof - bottom) ** 2)
    due = stack.due[top]
    time = stack.birth[top]
    k = 0
    while time <= 1:
        time += exponential(seed, k) / diagonal
        if due < len(through_origin) and time > through_origin[due].birth:
            return through_origin[due].birth, through_origin[due].angle, 0.0, True
        angle = _direction(preferred, uniform(seed, k + 1), uniform(seed, k + 2))
        low, high = _extent(corners, size, -np.sin(angle), np.cos(angle))
        offset = low + diagonal * uniform(seed, k + 3)
        if low < offset < high:
            return time, angle, offset, False
        k += 4
    return time, 0.0, 0.0, False


@nonallocating
def _direction(preferred: Records, choice: float, turn: float) -> float:
    for k in range(len(preferred)):
        choice -= preferred[k].share
        if choice < 0:
            return preferred[k].angle
    return np.pi * turn


@nonallocating
def _split(stack: Stack, top: int, old: Records, chord: Records, angle: float, offset: float, number: int) -> None:
    """Put the part to the right of a line in the top cell's place, and the other on it. Note the ``chord``'s ends."""
    corners = stack.corners
    size = stack.size[top]
    for k in range(size):
        old[k] = corners[top, k]
    stack.size[top] = 0
    stack.size[top + 1] = 0
    nx = -np.sin(angle)
    ny = np.cos(angle)
    for k in range(size):
        following = (k + 1) % size
        here = nx * old[k].x + ny * old[k].y - offset
        there = nx * old[following].x + ny * old[following].y - offset
        side = 1 if here > 0 else 0
        _add_corner(stack, top + side, old[k].x, old[k].y, old[k].carrier)
        if (here > 0) != (there > 0):
            share = here / (here - there)
            chord[side].x = old[k].x + share * (old[following].x - old[k].x)
            chord[side].y = old[k].y + share * (old[following].y - old[k].y)
            chord[side].carrier = old[k].carrier
            _add_corner(stack, top + side, chord[side].x, chord[side].y, number)
            _add_corner(stack, top + 1 - side, chord[side].x, chord[side].y, old[k].carrier)


@nonallocating
def _add_corner(stack: Stack, cell: int, x: float, y: float, carrier: int) -> None:
    k = stack.size[cell]
    stack.corners[cell, k].x = x
    stack.corners[cell, k].y = y
    stack.corners[cell, k].carrier = carrier
    stack.size[cell] += 1


@nonallocating
def _hand_down(stack: Stack, top: int, time: float, offset: float, is_due: bool, none_due: int) -> None:
    """Give both parts their birth and their stream, and the part at the origin the line that is due next."""
    seed = stack.seed[top]
    due = stack.due[top] + 1 if is_due else stack.due[top]
    side_of_origin = 1 if offset < 0 else 0
    for side in range(2):
        stack.birth[top + side] = time
        stack.seed[top + side] = derive(seed, -1 - side)
        stack.due[top + side] = due if side == side_of_origin else none_due
