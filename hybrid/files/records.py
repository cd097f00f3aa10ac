"""One sheet as people save it: finding its header and columns, and reading its cells with their places."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, NoReturn

from hybrid.errors import InputError, mention
from hybrid.files.document import Located
from hybrid.files.numbers import decimal_mark, to_number
from hybrid.files.sheets import Row, Sheet, Unreadable

MOST_TITLE_ROWS = 50
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_TOTALS = ("total", "totals", "sum", "grandtotal")


class Columns(NamedTuple):
    """A table's columns. Those that are neither text nor mixed hold numbers."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    mixed: tuple[str, ...] = ()  # left as they are, for the caller to read

    @property
    def all(self) -> tuple[str, ...]:
        return self.required + self.optional

    def rows(self, records: Iterable[Mapping[str, Any]]) -> list[Row]:
        """The table to write: its header, and a row for each record."""
        return [self.all, *([record.get(column) for column in self.all] for record in records)]


class Spellings(dict[str, str]):
    """An accent can be stored in two ways that look the same. The first way in which a name comes stands for both."""

    def __missing__(self, name: str) -> str:
        self[name] = self.setdefault(unicodedata.normalize("NFC", name), name)
        return self[name]


def key(name: object) -> str:
    """A header or a table's name, without case, spacing, punctuation or a unit in brackets."""
    return "".join(filter(str.isalnum, _UNIT.sub("", unicodedata.normalize("NFKC", str(name)[:200])).casefold()))


def hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), 1, cutoff=0.75)
    return f"; did you mean {close[0]!r}?" if close else ""


def as_text(cell: str | float) -> str:
    """A name that a spreadsheet took for a number has no ".0"."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


class SheetReader:
    def __init__(self, sheet: Sheet, columns: Columns, origin: str, spellings: Spellings) -> None:
        self._sheet, self._columns, self._origin, self._spellings = sheet, columns, origin, spellings
        self._prefix = f"{sheet.place}, " if sheet.place else ""
        known = {key(column): column for column in columns.all}
        counts = [len(known.keys() & set(map(key, row))) for _, row in sheet.rows[:MOST_TITLE_ROWS]]
        start = counts.index(max(counts))
        self._header_row, self._header = sheet.rows[start]
        self._body = [(number, row) for number, row in sheet.rows[start + 1 :] if row != self._header]
        self._places = self._find_columns(known)
        numeric = [place for column, place in self._places.items() if column not in columns.text]
        cells = (row[place] for _, row in self._body for place in numeric if place < len(row))
        self._mark = decimal_mark(cell.strip() for cell in cells if isinstance(cell, str))
        self._numbers: dict[str, float] = {}

    def records(self, required: bool) -> list[Located]:
        """A record for each row, without its empty cells."""
        self._check_widths()
        records = [record for number, row in self._body if (record := self._record(number, row))]
        if required and not records:
            self._fail(self._header_row, None, "no rows follow the header")
        self._mention_what_is_ignored()
        return records

    def number(self, cell: str | float) -> float:
        """Raises ValueError with the cause."""
        if not isinstance(cell, str):
            return cell
        if cell not in self._numbers:
            between_commas = self._sheet.delimiter == "," and "," not in cell  # there a point is a decimal point
            self._numbers[cell] = to_number(cell, self._mark or ("." if between_commas else None))
        return self._numbers[cell]

    def _fail(self, row: int, column: str | None, cause: str) -> NoReturn:
        raise InputError(f"{self._origin}: {self._prefix}row {row}{f', column {column!r}' if column else ''}: {cause}")

    def _find_columns(self, known: Mapping[str, str]) -> dict[str, int]:
        places: dict[str, int] = {}
        for place, title in enumerate(self._header):
            if (column := known.get(key(title))) and places.setdefault(column, place) != place:
                self._fail(self._header_row, None, f"the column {column!r} comes twice")
        if missing := [column for column in self._columns.required if column not in places]:
            titles = ", ".join(repr(str(title)[:30]) for title in self._header[:12] if title)
            self._fail(self._header_row, None, f"the column {missing[0]!r} is missing; the header has {titles}")
        return places

    def _record(self, number: int, row: Row) -> Located | None:
        record = Located({}, f"{self._prefix}row {number}")
        for column, place in self._places.items():
            cell = row[place] if place < len(row) else None
            cell = cell.strip().strip(_INVISIBLE).strip() if isinstance(cell, str) else cell
            if cell is not None and cell != "":
                record[column] = cell
        if record and (empty := [column for column in self._columns.required if column not in record]):
            if not any(key(cell) in _TOTALS for cell in row):
                self._fail(number, empty[0], "is empty")
            mention(f"{self._origin}: {record.place} holds totals, and is ignored")
            return None
        for column, cell in record.items():
            if isinstance(cell, Unreadable):
                self._fail(number, column, cell.cause)
            try:
                if column in self._columns.text:
                    record[column] = self._spellings[as_text(cell)]
                elif column not in self._columns.mixed:
                    record[column] = self.number(cell)
            except ValueError as error:
                self._fail(number, column, str(error))
        return record

    def _check_widths(self) -> None:
        """An unquoted delimiter shifts cells. One that ends every row does no harm."""
        if self._sheet.delimiter is None or not self._body:
            return
        width, usual = len(self._header), min(len(row) for _, row in self._body)
        for number, row in self._body:
            if len(row) > width and (len(row) > usual or "".join(row[width:]).strip()):
                cure = f"put quotes round a name or number with a {self._sheet.delimiter!r}"
                self._fail(number, None, f"has {len(row)} cells, but the header has {width}; {cure}")

    def _mention_what_is_ignored(self) -> None:
        where, header, used = f"{self._origin}: {self._prefix}", self._header, set(self._places.values())
        filled = {place for _, row in self._body for place, cell in enumerate(row) if cell is not None and cell != ""}
        for place in sorted(filled - used):
            title = str(header[place] or "").strip() if place < len(header) else ""
            named = f"the column {title[:40]!r}" if title else f"column {place + 1}, which has no header,"
            mention(f"{where}{named} is ignored{hint(title, set(self._columns.all) - set(self._places))}")
        if units := [repr(str(header[place])) for place in sorted(used) if _UNIT.search(str(header[place]))]:
            mention(f"{where}units are not converted: {', '.join(units)}")
