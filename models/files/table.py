"""The one reader of tables, which traces, cuts and hole tables all stand on."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, dropwhile, islice
from typing import Literal

import numpy as np

from models.errors import InputError
from models.files.columns import LENGTH, POWER, Column
from models.files.header import Found, Header, find_header
from models.files.numbers import BLANKS, Mark, parse_number, proven_marks, reads_either_way
from models.files.sheets import MAX_NUMBER, TEXT, Cells, Row, sheets_of
from models.units import Bools, Floats, Ints, Units, is_imperial

PowerUnit = Literal["kW", "W", "hp"]

_DIGITS = frozenset("0123456789")
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|summe|mean|average|avg|mittelwert", re.IGNORECASE)
_LARGE_BYTES = 1_000_000
_BLOCK_ROWS = 400  # few enough to be freed before the garbage collector looks at them
_MARK_SAMPLE = 2000


def read_table(
    content: bytes,
    name: str,
    columns: Sequence[Column],
    *,
    units: Units | None = None,
    power_unit: PowerUnit | None = None,
    max_rows: int = 100_000,
) -> "Table":
    """Read CSV, TSV or xlsx. `units` and `power_unit` answer for the headers that state no unit."""
    header = find_header(sheets_of(content, name), columns, name)
    if len(content) > _LARGE_BYTES and (grid := _grid(header, max_rows)):
        return Table(header, *grid, units, power_unit)
    rows = _after_units(header, dropwhile(lambda row: row[0] <= header.line, header.sheet.rows()))
    lines, cells = _collect(header, rows, max_rows)
    return Table(header, lines, cells, units, power_unit)


class Table:
    """The known columns of a file. `warnings` gains a line for each assumption that reading them needed."""

    def __init__(
        self,
        header: Header,
        lines: Ints,
        cells: dict[str, Cells],
        units: Units | None,
        power_unit: PowerUnit | None,
    ) -> None:
        self.warnings = header.warnings
        self.has_inches = False  # in the columns read so far
        self._warn = header.warn
        self._sheet = header.sheet
        self._found = {match.column.key: match for match in header.matches}
        self._lines = lines
        self._cells = cells
        self._units = units
        self._power_unit = power_unit

    def __len__(self) -> int:
        return len(self._lines)

    def __contains__(self, key: str) -> bool:
        return key in self._found

    def place(self, row: int, key: str) -> str:
        return f"{self._sheet.place(self._lines[row])}, column {self._found[key].header!r}"

    def texts(self, key: str) -> list[str]:
        texts: list[str] = self._cells[key].tolist()
        return texts

    def cells(self, key: str) -> Cells:
        return self._cells[key]

    def text(self, row: int, key: str) -> str:
        return str(self._cells[key][row])

    def states_unit(self, key: str) -> bool:
        return self._found[key].heading.size is not None

    def numbers(self, key: str, *, blanks: bool = False, size: float | None = None) -> Floats:
        """The column in Chipwatt's units. `size` is the unit of a bare number, if the caller knows it."""
        values, sizes = self._plain(key), None
        if values is None:
            values, sizes = self._written(key)
        empty = np.isnan(values)
        if empty.any() and not blanks:
            place = self.place(int(empty.argmax()), key)
            raise InputError("has no value", place=place, cure="Fill it in, or remove the row")
        if sizes is None:
            sizes = np.array([size or self._size(self._found[key])])
        elif (bare := np.isnan(sizes) & ~empty).any():
            sizes[bare] = size or self._size(self._found[key])
        if self._found[key].column.quantity is LENGTH:
            self.has_inches |= any(map(is_imperial, np.unique(sizes[~np.isnan(sizes)])))
        return values * sizes

    def _plain(self, key: str) -> Floats | None:
        """The quick way, for a column of bare numbers."""
        if (cells := self._cells[key]).dtype != TEXT:
            return cells
        mark = self._mark(key)
        with suppress(ValueError), np.errstate(over="ignore"):
            if mark == ",":
                if (np.strings.find(cells, ".") >= 0).any():
                    return None
                cells = np.strings.replace(cells, ",", ".")
            values: Floats = cells.astype(np.float64)
            return None if (np.abs(values) > MAX_NUMBER).any() else values
        return None

    def _written(self, key: str) -> tuple[Floats, Floats]:
        """Each cell's number, and the size of the unit that it names. NaN where it has none."""
        column, mark = self._found[key].column, self._mark(key)
        values, sizes = np.full((2, len(self)), np.nan)
        for row, cell in enumerate(self._cells[key]):
            if cell.lower() in BLANKS:
                continue
            value, unit = parse_number(cell, mark) or (np.inf, "")
            size = column.size_of(unit) if unit else np.nan
            if abs(value) > MAX_NUMBER or size is None:
                raise InputError(
                    f"{cell[:40]!r} is not a number that this column can hold",
                    place=self.place(row, key),
                    cure="Write one number, or remove the row",
                )
            values[row], sizes[row] = value, size
        return values, sizes

    def _mark(self, key: str) -> Mark:
        """The decimal mark that this column proves, or else the others, or else the separator suggests."""
        own, separator = self._with_a_mark(key), self._sheet.separator
        marks = proven_marks(own.values())
        row = next((row for row, cell in own.items() if reads_either_way(cell)), None)
        if row is None:
            return "," if marks == {","} else "."
        written: Mark = "," if "," in own[row] else "."
        if written == "." and (not separator or (separator == "," and not marks)):
            marks.add(".")  # a workbook's own numbers come with a point, whatever the text beside them has
        numeric = (other for other, found in self._found.items() if found.column.quantity)
        marks = marks or proven_marks(cell for other in numeric for cell in self._with_a_mark(other).values())
        if len(marks) == 1:
            return marks.pop()
        if marks or (written == "," and separator != ";"):
            reading = "a decimal comma" if written == "," else "a decimal point"
            raise InputError(
                f"{own[row]!r} could have {reading} or a thousands separator"
                + (", since the table has both decimal marks" if marks else ""),
                place=self.place(row, key),
                cure="Save the numbers with a decimal point and no thousands separator",
            )
        if separator == ";":
            self._warn(f"In {self._found[key].header!r}, {own[row]} was read as a decimal, not as thousands.")
        return written

    def _with_a_mark(self, key: str) -> dict[int, str]:
        """The first such cells, by row. They may come late, after minutes of a plain 0."""
        cells, found = self._cells[key], dict[int, str]()
        for start in range(0, len(cells), _MARK_SAMPLE):
            block = enumerate(cells[start : start + _MARK_SAMPLE].tolist(), start)
            found |= {row: cell for row, cell in block if "." in cell or "," in cell}
            if len(found) >= _MARK_SAMPLE:
                break
        return found

    def _size(self, found: Found) -> float:
        """The size of the column's unit. An assumption is never silent, and power is never assumed."""
        quantity, heading = found.column.quantity, found.heading
        if quantity is None or heading.size is not None:
            return heading.size or 1.0
        place = f"{self._sheet.name}, column {found.header!r}"
        cure = f"End the header with its unit in brackets: {', '.join(quantity.usual)}"
        if heading.remark:
            cure = quantity.conversion_for(heading.remark) or cure
            raise InputError(
                f"{heading.remark!r} is not a unit of {found.column.key}", place=place, cure=cure
            )
        if quantity is POWER and self._power_unit:
            unit: str = self._power_unit
        elif not quantity.metric:
            option = ". Or give --power-unit" if quantity is POWER else ""
            raise InputError("states no unit", place=place, cure=cure + option)
        elif quantity.inch and self._units:
            unit = quantity.inch if self._units == "inch" else quantity.metric
        else:
            unit = quantity.inch if quantity.inch and self._in_inches(place, cure) else quantity.metric
            hint = " If it is in inches, give --units inch." if quantity.inch not in ("", unit) else ""
            self._warn(f"Column {found.header!r} states no unit, and was read as {unit}.{hint}")
        return found.column.size_of(unit) or 1.0

    def _in_inches(self, place: str, cure: str) -> bool:
        """Whether the lengths and feeds that do state a unit are in inches."""
        systems = {
            is_imperial(found.heading.size)
            for found in self._found.values()
            if found.heading.size and found.column.quantity and found.column.quantity.inch
        }
        if len(systems) > 1:
            raise InputError(
                "states no unit, and the other columns mix inches and mm",
                place=place,
                cure=f"{cure}. Or give --units",
            )
        return systems == {True}


def _grid(header: Header, max_rows: int) -> tuple[Ints, dict[str, Cells]] | None:
    """The short cut for a logger's long table, which has no comment, total or blank row to look for."""
    positions = [match.position for match in header.matches]
    layout = header.line, len(header.cells), positions
    numbers = None
    if positions[0] == 0 and all(match.column.quantity for match in header.matches):
        numbers = header.sheet.bare_numbers(*layout)  # a first column that is not read could say Total
    columns = header.sheet.bare_texts(*layout) if numbers is None else list(numbers)
    if columns is None or len(columns[0]) > max_rows:
        return None
    if numbers is None and not _holds_data(header, columns).all():
        return None
    cells = {match.column.key: column for match, column in zip(header.matches, columns, strict=True)}
    return header.line + 1 + np.arange(len(columns[0])), cells


def _after_units(header: Header, rows: Iterator[Row]) -> Iterator[Row]:
    """The rows of data. Loggers put the units in a row of their own, under the header."""
    line, cells = next((row for row in rows if any(map(str.strip, row[1]))), (header.line, []))
    below = [cells[match.position].strip() if match.position < len(cells) else "" for match in header.matches]
    sizes = [match.column.size_of(cell) for match, cell in zip(header.matches, below, strict=True)]
    if not any(sizes) or any(
        cell[:1].isdigit() and not size for cell, size in zip(below, sizes, strict=True)
    ):
        return chain([(line, cells)], rows)
    for index, (match, cell, size) in enumerate(zip(header.matches, below, sizes, strict=True)):
        if match.heading.size is None and not match.heading.remark:
            heading = match.heading._replace(size=size, remark="" if size else cell)
            header.matches[index] = match._replace(heading=heading)
    return rows


def _collect(header: Header, rows: Iterator[Row], max_rows: int) -> tuple[Ints, dict[str, Cells]]:
    width, count = len(header.cells), 0
    line_blocks: list[Ints] = []
    blocks: list[list[Cells]] = [[] for _ in header.matches]
    while block := list(islice(rows, _BLOCK_ROWS)):
        block = [
            row if len(row[1]) == width and row[1][0][:1] in _DIGITS else _fitted(header, row)
            for row in block
        ]
        lines = np.array([line for line, _ in block])
        columns = [
            np.strings.strip(np.array([cells[match.position] for _, cells in block], dtype=TEXT))
            for match in header.matches
        ]
        keep = _holds_data(header, columns)
        line_blocks.append(lines[keep])
        for kept, column in zip(blocks, columns, strict=True):
            kept.append(column if keep.all() else column[keep])
        if (count := count + len(line_blocks[-1])) > max_rows:
            problem = f"has more than the limit of {max_rows:,} rows"
            raise InputError(problem, place=header.sheet.name, cure="Split it")
    if not count:
        raise InputError("has a header but no rows", place=header.sheet.name, cure="Check the file")
    cells = {match.column.key: np.concatenate(blocks.pop(0)) for match in header.matches}
    return _without_footer(header, np.concatenate(line_blocks), cells)


def _fitted(header: Header, row: Row) -> Row:
    """The row at the header's width, or blank. A filled cell beyond that width may have shifted others."""
    (line, cells), width = row, len(header.cells)
    if cells and cells[0].startswith("#") and (cells[0][1:2] in " #" or not any(cells[1:])):
        return line, [""] * width  # a comment, where #1 would be a name
    if cells and _SUMMARY.fullmatch(label := cells[0].strip(" :")):
        header.warn(f"A row headed {label!r} was left out.")
        return line, [""] * width
    if header.sheet.separator and any(map(str.strip, cells[width:])):
        raise InputError(
            f"has {len(cells)} cells, but the header has {width}",
            place=header.sheet.place(line),
            cure="Give every column a header, and put quotation marks round a cell that holds the separator",
        )
    return line, cells[:width] + [""] * (width - len(cells))


def _holds_data(header: Header, columns: list[Cells]) -> Bools:
    """False for a blank row, and for the header again where two files were joined."""
    filled = np.logical_or.reduce([column != "" for column in columns])
    return np.asarray(filled & (columns[0] != header.matches[0].header))


def _without_footer(header: Header, lines: Ints, cells: dict[str, Cells]) -> tuple[Ints, dict[str, Cells]]:
    """Drop closing remarks such as `Exported on Monday`: words in one known cell, and nothing else."""
    end = len(lines)
    while end > 1 and len(cells) > 1:
        filled = [column[end - 1] for column in cells.values() if column[end - 1]]
        if len(filled) > 1 or not filled[0][0].isalpha() or (filled[0].isalnum() and not filled[0].isalpha()):
            break
        end -= 1
    if end < len(lines):
        header.warn(f"The text from {header.sheet.place(lines[end])} on was read as a footnote.")
    return lines[:end], {key: column[:end] for key, column in cells.items()}
