"""Tables as people save them: finding the header and the columns, and reading cells with their places."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from hybrid.errors import InputError, mention, unknown
from hybrid.files.document import Located
from hybrid.files.numbers import decimal_mark, to_number
from hybrid.files.sheets import DELIMITERS, Row, Sheet, Unreadable, csv_rows
from hybrid.files.text import read_text

MOST_TITLE_ROWS = 50
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"


class Columns(NamedTuple):
    """A table's columns. Those not listed as text hold numbers."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    text: tuple[str, ...] = ()

    @property
    def all(self) -> tuple[str, ...]:
        return self.required + self.optional

    def rows(self, records: Iterable[Mapping[str, Any]]) -> list[Row]:
        """The table to write: its header, and a row for each record."""
        return [self.all, *([record.get(column) for column in self.all] for record in records)]


SETTINGS = Columns(("name",), ("value",), text=("name", "value"))


def key(name: object) -> str:
    """A header or a table's name, without case, spacing, punctuation or a unit in brackets."""
    return "".join(filter(str.isalnum, _UNIT.sub("", unicodedata.normalize("NFKC", str(name)[:200])).casefold()))


def csv_sheet(text: str, name: str, place: str, origin: str, known: Iterable[str]) -> Sheet | None:
    """The text split by the delimiter that shows most of the known columns; None if none shows two."""
    keys, head = set(map(key, known)), text[:200_000]

    def matches(delimiter: str) -> int:
        return max(
            (len(keys & set(map(key, row))) for _, row in csv_rows(head, delimiter, origin, MOST_TITLE_ROWS)), default=0
        )

    delimiter = max(DELIMITERS, key=matches)
    where = f"{origin}: {place}" if place else origin
    return Sheet(name, place, csv_rows(text, delimiter, where), delimiter) if matches(delimiter) >= 2 else None


def folder_sheets(folder: Path, tables: Mapping[str, Iterable[str]], encoding: str | None) -> list[Sheet]:
    """A sheet for each .csv file. `tables` gives the columns of those worth opening."""
    try:
        files = sorted(file for file in folder.iterdir() if file.suffix.lower() == ".csv" and file.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {(error.strerror or '').lower()}") from None
    columns, sheets = {key(name): list(known) for name, known in tables.items()}, []
    for file in files:
        sheet: Sheet | None = Sheet(file.stem, file.name, [(1, ["unread"])], ",")
        if known := columns.get(key(file.stem)):
            sheet = csv_sheet(read_text(file, encoding), file.stem, file.name, str(folder), known)
        if sheet is None:
            raise InputError(f"{file}: no row holds a header, with columns such as {', '.join(known[:4])}")  # type: ignore[index]
        sheets.append(sheet)
    return sheets


class Tables:
    """The sheets of one workbook or folder. A lone sheet of any name stands for the main table."""

    def __init__(self, sheets: Sequence[Sheet], origin: str) -> None:
        self.origin = origin
        self._unread = [sheet for sheet in sheets if sheet.rows]

    def has(self, name: str) -> bool:
        return any(key(sheet.name) == key(name) for sheet in self._unread)

    def name_main_table(self, name: str, columns: Columns) -> None:
        """If no sheet has the name, give it to the only one with those columns, or to the only one at all."""
        wanted = set(map(key, columns.required))
        fitting = [s for s in self._unread if any(wanted <= set(map(key, row)) for _, row in s.rows[:MOST_TITLE_ROWS])]
        if not self.has(name) and len(found := fitting or self._unread) == 1:
            self._unread[self._unread.index(found[0])] = found[0]._replace(name=name)

    def read(self, name: str, columns: Columns, required: bool = False) -> list[Located]:
        """A record for each row, without its empty cells."""
        found = [sheet for sheet in self._unread if key(sheet.name) == key(name)]
        if len(found) > 1:
            raise InputError(f"{self.origin}: both {found[0].place} and {found[1].place} are the table {name!r}")
        if not found:
            if required:
                raise InputError(
                    f"{self.origin}: the table {name!r} is missing; it needs the columns {', '.join(columns.required)}"
                )
            return []
        self._unread.remove(found[0])
        return _Table(found[0], columns, self.origin).records(required)

    def settings(self, table: str, kinds: Mapping[str, type], strict: bool = True) -> Located:
        """A table of names and values, as one record. `kinds` gives str or float for each name."""
        names, settings = {key(name): name for name in kinds}, Located({}, "")
        delimiter = next((sheet.delimiter for sheet in self._unread if key(sheet.name) == key(table)), None)
        for record in self.read(table, SETTINGS):
            if (name := names.get(key(record["name"]))) is None:
                if strict:
                    self.fail(record, "name", unknown("setting", record["name"], kinds))
            elif name in settings:
                self.fail(record, "name", f"the setting {name!r} is given twice")
            elif "value" in record:
                try:
                    is_text = kinds[name] is str
                    value = record["value"] if is_text else _setting(record, delimiter)
                except ValueError as error:
                    self.fail(record, "value", str(error))
                settings.put(name, value, record.place_of("value"))
        return settings

    def fail(self, record: Located, column: str, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}: {record.place_of(column)}: {cause}")

    def mention_the_rest(self, known: Iterable[str]) -> None:
        for sheet in self._unread:
            mention(f"{self.origin}: {sheet.place} is ignored{_hint(sheet.name, known)}")


def _setting(record: Located, delimiter: str | None) -> float:
    typed = record["value"]
    return to_number(typed, "." if (delimiter == "," and "," not in typed) or isinstance(typed, _Numeral) else None)


class _Numeral(str):
    """A number cell that is read as text."""


def _hint(name: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(name.lower(), list(known), 1, cutoff=0.75)
    return f"; did you mean {close[0]!r}?" if close else ""


class _Table:
    def __init__(self, sheet: Sheet, columns: Columns, origin: str) -> None:
        self.sheet, self.columns, self.origin = sheet, columns, origin
        self.prefix = f"{sheet.place}, " if sheet.place else ""
        known = {key(column): column for column in columns.all}
        counts = [len(known.keys() & set(map(key, row))) for _, row in sheet.rows[:MOST_TITLE_ROWS]]
        start = counts.index(max(counts))
        (self.header_row, self.header), self.body = sheet.rows[start], sheet.rows[start + 1 :]
        self.index: dict[str, int] = {}
        for place, title in enumerate(self.header):
            if (column := known.get(key(title))) and self.index.setdefault(column, place) != place:
                self.fail(self.header_row, None, f"the column {column!r} comes twice")
        if missing := [column for column in columns.required if column not in self.index]:
            titles = ", ".join(repr(str(title)[:30]) for title in self.header[:12] if title)
            self.fail(self.header_row, None, f"the column {missing[0]!r} is missing; the header has {titles}")

    def fail(self, row: int, column: str | None, cause: str) -> NoReturn:
        raise InputError(f"{self.origin}: {self.prefix}row {row}{f', column {column!r}' if column else ''}: {cause}")

    def records(self, required: bool) -> list[Located]:
        self._check_widths()
        numeric = [place for column, place in self.index.items() if column not in self.columns.text]
        typed = (
            row[place].strip()
            for _, row in self.body
            for place in numeric
            if place < len(row) and isinstance(row[place], str)
        )
        mark, numbers = decimal_mark(typed, None), dict[str, float]()
        records = []
        for number, row in self.body:
            if row == self.header:  # repeated, as in pasted exports
                continue
            record = Located({}, f"{self.prefix}row {number}")
            for column, place in self.index.items():
                if place < len(row) and (value := self._cell(row[place], number, column, mark, numbers)) is not None:
                    record[column] = value
            if record and (empty := [column for column in self.columns.required if column not in record]):
                self.fail(number, empty[0], "is empty")
            records += [record] if record else []
        if required and not records:
            self.fail(self.header_row, None, "no rows follow the header")
        self._mention_what_is_ignored()
        return records

    def _cell(self, cell: Any, row: int, column: str, mark: str | None, numbers: dict[str, float]) -> Any:
        if isinstance(cell, Unreadable):
            self.fail(row, column, cell.cause)
        if isinstance(cell, str):
            cell = cell.strip().strip(_INVISIBLE).strip() or None
        if cell is None or (column not in self.columns.text and not isinstance(cell, str)):
            return cell
        if column in self.columns.text:
            return (
                cell
                if isinstance(cell, str)
                else _Numeral(int(cell) if cell == int(cell) and cell is not True and cell is not False else cell)
            )
        if cell not in numbers:
            try:  # between commas, a point is a decimal point
                numbers[cell] = to_number(
                    cell, mark or ("." if self.sheet.delimiter == "," and "," not in cell else None)
                )
            except ValueError as error:
                self.fail(row, column, str(error))
        return numbers[cell]

    def _check_widths(self) -> None:
        if self.sheet.delimiter is None:
            return
        width = len(self.header)
        for number, row in self.body:
            if len(row) > width and (
                "".join(row[width:]).strip() or len(row) > len(self.body[0][1]) or len(row) > len(self.body[-1][1])
            ):
                self.fail(
                    number,
                    None,
                    f"has {len(row)} cells, but the header has {width};"
                    f" put quotes round a name or number with a {self.sheet.delimiter!r}",
                )

    def _mention_what_is_ignored(self) -> None:
        where, used = f"{self.origin}: {self.prefix}", set(self.index.values())
        filled = {place for _, row in self.body for place, cell in enumerate(row) if cell is not None and cell != ""}
        for place in sorted(filled - used):
            title = str(self.header[place] or "").strip() if place < len(self.header) else ""
            named = f"the column {title[:40]!r}" if title else f"column {place + 1}, which has no header,"
            mention(f"{where}{named} is ignored{_hint(title, set(self.columns.all) - set(self.index))}")
        if units := [repr(str(self.header[place])) for place in sorted(used) if _UNIT.search(str(self.header[place]))]:
            mention(f"{where}units are not converted: {', '.join(units)}")
