"""Sparse parts of a three-sequence lattice: the nodes near its best path.

Plane i holds a run of rows j, and row (i, j) a run of nodes h. Nodes are numbered as cells from
1; cell 0 stands for every node outside.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar._kernels.jit import lean_inline, lean_kernel

LOW, HIGH, BASE = range(3)
OUTSIDE = 0

Run = tuple[int, int, int]
Sides = tuple[np.ndarray, np.ndarray, np.ndarray]  # int32, over the nodes of ab, ac and bc


class Region(NamedTuple):
    """Runs are (LOW, HIGH, BASE): x is in the run if LOW <= x < HIGH, and is item BASE + x."""

    planes: np.ndarray  # int32 [n + 1, 3]: runs of rows
    rows: np.ndarray  # int32 [row, 3]: runs of cells
    cells: int  # with the cell for outside


@lean_inline
def find_row(planes: np.ndarray, rows: np.ndarray, i: int, j: int) -> Run:
    """Return the run of row (i, j), which is empty if the region has no such row."""
    if 0 <= i < len(planes) and planes[i, LOW] <= j < planes[i, HIGH]:
        row = np.uint64(planes[i, BASE] + j)
        return rows[row, LOW], rows[row, HIGH], rows[row, BASE]
    return 0, 0, 0


@lean_inline
def find_cell(run: Run, h: int) -> int:
    """Return the cell of node h in a row."""
    low, high, base = run
    return base + h if np.uint64(h - low) < np.uint64(high - low) else OUTSIDE


def holds(region: Region, i: int, j: int, h: int) -> bool:
    """Return whether a node is in the region."""
    low, high, base = region.planes[i]
    return bool(low <= j < high and region.rows[base + j, LOW] <= h < region.rows[base + j, HIGH])


def trimmed(region: Region, through: np.ndarray, floor: int) -> Region:
    """Return the smallest region that holds every cell with `through[cell] >= floor`."""
    planes, rows = region.planes.copy(), region.rows.copy()
    _trim_rows(rows, through, floor)
    count, cells = _pack(planes, rows)
    return Region(planes, rows[:count].copy(), cells)


@lean_kernel
def project_slack(region: Region, through: np.ndarray, best: int, sides: Sides) -> None:
    """Lower each pair's node to the least that a path over it falls short of `best`."""
    planes, rows, _ = region
    ab, ac, bc = sides
    for i in range(len(planes)):
        for j in range(planes[i, LOW], planes[i, HIGH]):
            low, high, base = find_row(planes, rows, i, j)
            least = ab[i, j]
            for h in range(np.uint64(low), np.uint64(high)):
                slack = best - through[np.uint64(base) + h]
                least, ac[i, h], bc[j, h] = (
                    min(least, slack),
                    min(ac[i, h], slack),
                    min(bc[j, h], slack),
                )
            ab[i, j] = least


@lean_kernel
def deduct(region: Region, through: np.ndarray, sides: Sides) -> None:
    """Take from each cell what `sides` charges for its three pairs' nodes."""
    planes, rows, _ = region
    ab, ac, bc = sides
    for i in range(len(planes)):
        for j in range(planes[i, LOW], planes[i, HIGH]):
            low, high, base = find_row(planes, rows, i, j)
            for h in range(low, high):
                through[base + h] = max(
                    through[base + h] - ab[i, j] - ac[i, h] - bc[j, h], IMPOSSIBLE
                )


@lean_kernel
def _trim_rows(rows: np.ndarray, through: np.ndarray, floor: int) -> None:
    for row in range(len(rows)):
        low, high, base = rows[row, LOW], rows[row, HIGH], rows[row, BASE]
        while low < high and through[base + low] < floor:
            low += 1
        while low < high and through[base + high - 1] < floor:
            high -= 1
        rows[row, LOW], rows[row, HIGH] = low, high


@lean_kernel
def _pack(planes: np.ndarray, rows: np.ndarray) -> tuple[int, int]:
    """Drop the empty rows at each plane's edges and number the cells. Count rows and cells."""
    count, cells = 0, OUTSIDE + 1
    for i in range(len(planes)):
        low, high, base = planes[i, LOW], planes[i, HIGH], planes[i, BASE]
        while low < high and rows[base + low, LOW] == rows[base + low, HIGH]:
            low += 1
        while low < high and rows[base + high - 1, LOW] == rows[base + high - 1, HIGH]:
            high -= 1
        planes[i, LOW], planes[i, HIGH], planes[i, BASE] = low, high, count - low
        for row in range(base + low, base + high):
            first, end = rows[row, LOW], rows[row, HIGH]
            rows[count, LOW], rows[count, HIGH], rows[count, BASE] = first, end, cells - first
            count += 1
            cells += end - first
    return count, cells
