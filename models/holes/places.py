"""Telling that two points of a drawing are one, although an exporter has rounded them differently."""

from collections.abc import Hashable
from itertools import product

_CELL_MM = 0.005  # points this close are always one, and those twice as far apart never are
_OWN_CELL_FIRST = tuple(product((0, -1, 1), repeat=2))


class Places:
    """Rounding will not do: it parts the closest of points at a boundary, where 64ths of an inch lie."""

    def __init__(self) -> None:
        self._firsts: dict[tuple[Hashable, int, int], complex] = {}

    def first_at(self, point_mm: complex, among: Hashable = None) -> complex:
        """The first point that was given for this place, with the same `among`."""
        column, row = round(point_mm.real / _CELL_MM), round(point_mm.imag / _CELL_MM)
        for right, up in _OWN_CELL_FIRST:
            if (first := self._firsts.get((among, column + right, row + up))) is not None:
                return first
        self._firsts[among, column, row] = point_mm
        return point_mm
