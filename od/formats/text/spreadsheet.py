"""Tables as spreadsheets and people save them, and as we write them."""

import csv
import re
import sys
from array import array
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from models.errors import InputError
from models.numerics.vectors import FloatArray
from models.time.epoch import Epoch
from od.formats.text import limits
from od.formats.text.columns import Where, at_lines, parse_numbers, refuse
from od.formats.text.output import csv_text
from od.formats.text.source import lines_of, pieces_of
from od.formats.text.times import parse_times, scale_named

Cells = tuple[list[list[str]], Sequence[int]]  # the columns, and the line of each row

TIME_NAMES = r"time(_\w+)?|utc|tai|tt|tdb"

_DELIMITERS = ",;\t| "
_TITLE_LINES = 200
_NUMERIC = re.compile(r'"?[-+]?\d[-+\d.,:/TZEe ]*"?\n?')
_EITHER_MARK = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}([.,'’ \xa0\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, list[str]]  # by name, in lower case and with underscores: "Time (UTC)" is time_utc
    where: Where
    notes: list[str]

    def time(self, default_scale: str | None) -> tuple[Epoch, str]:
        """The time column, and its name."""
        scales = {name: scale for name in self.columns if (scale := scale_named(name.removeprefix("time_")))}
        if not scales and default_scale and "time" in self.columns:
            scales = {"time": default_scale}
        if not scales:
            raise InputError("the header names no time column: call it time_utc, time_tai, time_tt or time_tdb")
        name, scale = next(iter(scales.items()))
        return parse_times(self.columns[name], scale, self.where), name

    def numbers(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, FloatArray]:
        """All the numeric columns at once, since any of them may show what the decimal mark is."""
        columns = {name: self.columns[name] for name in (*required, *optional) if name in self.columns}
        if any(mark in text for text in map("".join, columns.values()) for mark in ",'’ \xa0\u202f"):
            columns = self._with_decimal_points(columns)
        return {
            name: parse_numbers(cells, self.within(name), optional=name in optional) for name, cells in columns.items()
        }

    def within(self, name: str) -> Where:
        return lambda row: f"{self.where(row)}, column {name}"

    def unused(self, used: Collection[str]) -> list[str]:
        others = [name for name in self.columns if name not in used]
        return [f"These columns are not read: {', '.join(others)}."] if others else []

    def _with_decimal_points(self, columns: dict[str, list[str]]) -> dict[str, list[str]]:
        """1,234 and 1.234 are read only where the other cells leave one meaning for them."""
        plain = {cell: _ungrouped(cell) for cells in columns.values() for cell in cells}
        unclear = set(filter(_EITHER_MARK.fullmatch, plain))
        marks = {mark for cell, bare in plain.items() if cell not in unclear for mark in ".," if mark in bare}
        doubtful = {cell for cell in unclear if (marks != {","} if "," in cell else "," in marks)}
        for name, cells in columns.items():
            cause = "is ambiguous: its mark could be decimal or thousands. Save without thousands separators"
            refuse(np.array([cell in doubtful for cell in cells]), self.within(name), cause, cells)
        return {name: [plain[cell].replace(",", ".") for cell in cells] for name, cells in columns.items()}


def find_header(text: str, known: re.Pattern[str]) -> tuple[int, str, list[str]] | None:
    """The line number, delimiter and names of the row with the most known names, if it has three."""
    best, most = None, 2
    lines = [line[:10_000].replace("\0", "") for line in islice(lines_of(text), _TITLE_LINES)]
    for delimiter in _DELIMITERS:
        for number, line in enumerate(lines, 1):
            # With too few cells, or too few words to name them, it cannot do better.
            if line.count(delimiter) < most or len(re.findall(r"[^\W\d_]+", line)) <= most:
                continue
            names = column_names(next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)))
            if (count := len(set(filter(known.fullmatch, names)))) > most:
                best, most = (number, delimiter, names), count
    return best


def read_sheet(text: str, known: re.Pattern[str], may_be_left_off: Collection[str] = ()) -> Sheet:
    """Every row below the header. A row may stop short only of the columns in `may_be_left_off`."""
    limits.check_lines(text)
    header = find_header(text, known)
    if header is None:
        raise InputError("no header row names the columns")
    header_line, delimiter, names = header
    while not names[-1]:
        names.pop()
    if twice := next((name for name in names if name and names.count(name) > 1), None):
        raise InputError(f"line {header_line}: two columns are called {twice}: remove or rename one")
    # The first row is read apart, since it may hold a sentence where the others are plain.
    top = "".join(islice(lines_of(text), header_line + 1))
    if top.count('"') % 2 == 0 and (rest := _regular_cells(text, delimiter, header_line + 1, len(names))):
        first, lines = _any_cells(top, delimiter, header_line, names, may_be_left_off)
        columns, lines = rest[0], range(rest[1][0] - len(lines), rest[1][-1] + 1)
        for column, cells in zip(columns, first, strict=True):
            column[:0] = cells
    else:
        columns, lines = _any_cells(text, delimiter, header_line, names, may_be_left_off)
    limits.check_records(len(lines))
    _check_titles(text, delimiter, header_line, len(names))
    notes = [] if lines else ["There are no rows under the header."]
    if lines and lines[-1] == text.count("\n") + 1:
        notes.append("The last row has no line end. If the file was cut short, so was that row.")
    return Sheet({n: cells for n, cells in zip(names, columns, strict=True) if n}, at_lines(lines), notes)


def text_cell(text: str) -> str:
    text = csv_text(text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",\n\r]', text) else text


def number_cells(values: FloatArray) -> list[str]:
    """The shortest text that reads back exactly; empty for NaN."""
    return ["" if cell == "nan" else cell for cell in map(repr, values.tolist())]


def csv_rows(columns: Mapping[str, Sequence[str]]) -> str:
    return "".join([",".join(row) + "\n" for row in zip(*columns.values(), strict=True)])


def _regular_cells(text: str, delimiter: str, above: int, width: int) -> Cells | None:
    """The quick way, where a program wrote the file: no quotes, no padding, and only full rows below `above`."""
    columns: list[list[str]] = [[] for _ in range(width)]
    for piece in pieces_of(text, sum(map(len, islice(lines_of(text), above)))):
        if not piece.isascii() or '"' in piece or _is_padded(piece, delimiter):
            return None
        *cells, rest = piece.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)
        firsts, ends = cells[:: width + 1], cells[width :: width + 1]
        full = not rest and len(cells) == (width + 1) * piece.count("\n") and set(ends) == {"\n"}
        if not (full and min(firsts)[:1].isdigit() and max(firsts)[:1].isdigit()):
            return None
        for number, column in enumerate(columns):
            part = cells[number :: width + 1]
            # Most columns repeat a few cells, and sharing those halves the memory.
            column += map(sys.intern, part) if len(set(part[:100])) < 20 else part
        limits.check_records(len(columns[0]))
    return (columns, range(above + 1, above + 1 + len(columns[0]))) if columns[0] else None


def _is_padded(piece: str, delimiter: str) -> bool:
    blanks = [blank for blank in " \t" if blank != delimiter and blank in piece]
    return any(blank + end in piece or end + blank in piece for blank in blanks for end in (delimiter, "\n"))


def _any_cells(
    text: str, delimiter: str, header_line: int, names: list[str], may_be_left_off: Collection[str]
) -> Cells:
    """Blank rows, comments and repeats of the header are passed over."""
    width = len(names)
    fewest = max(n for n, name in enumerate(names, 1) if name not in may_be_left_off)
    open_line = text.count("\n") + 1
    cells: list[str] = []
    lines = array("l")
    for line, row in _rows(text, delimiter, header_line):
        if len(row) != width or not row[0][:1].isdigit():
            if not "".join(row).strip() or _is_comment(row, width) or _is_header(row, names):
                continue
            if len(row) < (width if line == open_line else fewest) or "".join(row[width:]).strip():
                cause = "is it cut short?" if len(row) < width else "a cell that holds the delimiter needs quotes"
                raise InputError(f"line {line}: {len(row)} cells under a header of {width}; {cause}")
            row = [*row, *[""] * width][:width]
        cells += row
        lines.append(line)
    return [list(map(str.strip, cells[number::width])) for number in range(width)], lines


def _check_titles(text: str, delimiter: str, header_line: int, width: int) -> None:
    """Sorting a sheet can move its header below the data."""
    for number, title in enumerate(islice(lines_of(text), header_line - 1), 1):
        numeric = sum(bool(_NUMERIC.fullmatch(cell)) for cell in title.split(delimiter))
        if numeric > 1 and delimiter != " " and title.count(delimiter) >= width - 2 and title[0] != "#":
            raise InputError(f"line {number}: data above the header, which is on line {header_line}: move it")


def _rows(text: str, delimiter: str, header_line: int) -> Iterator[tuple[int, list[str]]]:
    lines = islice(lines_of(text), header_line, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = header_line
    try:
        for row in reader:
            line += 1
            if reader.line_num + header_line != line:
                # A quoted cell may span lines; a stray quote would swallow whole rows in the same way.
                if any(part.count(delimiter) > 2 for cell in row for part in cell.split("\n")[1:]):
                    raise csv.Error
                line = reader.line_num + header_line
            yield line, row
    except csv.Error:
        raise InputError(f"line {line}: a quotation mark is not closed: remove it, or close it") from None


def column_names(row: Sequence[str]) -> list[str]:
    return [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in row]


def _is_header(row: Sequence[str], names: list[str]) -> bool:
    return column_names(row[:1]) == names[:1] and column_names(row[: len(names)]) == names


def _is_comment(row: Sequence[str], width: int) -> bool:
    """A full row that starts with #N/A or ##### is a spreadsheet's failure, not a comment."""
    return row[0].startswith("# ") or (row[0].startswith("#") and sum(map(bool, row)) < min(width, 3))


def _ungrouped(cell: str) -> str:
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped and not _EITHER_MARK.fullmatch(cell) else cell
