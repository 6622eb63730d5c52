"""A workbook's sheet as rows of cells.

openpyxl reads xlsx. calamine reads the rest, but not xlsx: it shows neither formulas nor errors.
"""

import io
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from ._numbers import is_number
from ._rows import RawTable, Refusal, Row, Uncomputed, check_length, engine

_SUMMARY = re.compile(
    r"\b(?:SUM|AVERAGE|MEDIAN|MIN|MAX|COUNT|STDEV|VAR|SUBTOTAL|AGGREGATE)[A-Z.]*\((?:\d+[,;])*"
    r"(?:([A-Z]+)\d*:\1\d*|\w*\[[^@#\[\]]+\])[,;)]"
)
_MOST_EMPTY_COLUMNS = 100


@dataclass
class _Sheet:
    """Only the cells that are filled, by row and column from 1."""

    name: str
    visible: bool
    cells: dict[int, dict[int, Any]] = field(default_factory=lambda: defaultdict(dict))
    formulas: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[tuple[int, int, int]] = field(default_factory=list)  # top, bottom, column
    hidden_rows: int = 0

    def put(self, row: int, column: int, value: Any) -> None:
        if type(value) is float and value.is_integer() and abs(value) < 1e15:
            value = int(value)
        elif type(value) not in (int, float, Uncomputed):
            value = "" if value is None else str(value).strip()
        if value != "":
            self.cells[row][column] = value


def read(content: bytes, archive: ZipFile | None, name: str | None) -> RawTable:
    """The sheet of this name, or else the first visible one that ends in numbers."""
    is_xlsx = archive and any(re.fullmatch(r"xl/workbook\d*\.xml", n) for n in archive.namelist())
    sheets = list(_xlsx(content, archive) if archive and is_xlsx else _other(content, archive))
    visible = [sheet for sheet in sheets if sheet.visible and sheet.cells]
    if name is None and not visible and (hidden := [s.name for s in sheets if s.cells]):
        raise Refusal(f"Its only data are on a hidden sheet. Pass --sheet {hidden[0]!r}.")
    if name is None:
        numeric = (s for s in visible if any(map(is_number, s.cells[max(s.cells)].values())))
        name = (next(numeric, None) or max(visible or sheets, key=lambda s: len(s.cells))).name
    if name not in (by_name := {sheet.name: sheet for sheet in sheets}):
        raise Refusal(f"It has no sheet {name!r}. Its sheets are: {', '.join(by_name)}.")
    sheet = by_name[name]
    check_length(len(sheet.cells))
    notes = []
    if sum(bool(each.cells) for each in sheets) > 1:
        notes.append(f"Read the sheet {sheet.name!r}; --sheet picks another.")
    if sheet.hidden_rows:
        notes.append(f"The sheet hides or filters out {sheet.hidden_rows} row(s). They are used.")
    if any(bottom > top for top, bottom, _ in sheet.merged):
        notes.append("A cell merged over several rows is taken to hold for each of them.")
    for top, bottom, column in sheet.merged:
        for row in (row for row in range(top + 1, bottom + 1) if row in sheet.cells):
            sheet.put(row, column, sheet.cells.get(top, {}).get(column))
    return RawTable(_dense(sheet), notes, totals=_totals(sheet))


def _dense(sheet: _Sheet) -> list[Row]:
    filled = sorted({column for cells in sheet.cells.values() for column in cells})
    width = max(filled, default=0)
    # Empty columns keep their numbers, unless a stray cell lies far to the right.
    columns = range(1, width + 1) if width - len(filled) <= _MOST_EMPTY_COLUMNS else filled
    return [(i, [sheet.cells[i].get(j, "") for j in columns]) for i in sorted(sheet.cells)]


def _totals(sheet: _Sheet) -> list[int]:
    """The rows in which at least half of the numbers are a summary of their own column."""
    from openpyxl.utils import get_column_letter

    counts: Counter[int] = Counter()
    for (row, column), formula in sheet.formulas.items():
        found = _SUMMARY.finditer(re.sub("[$ ]", "", formula.upper()))
        letter = get_column_letter(column)
        counts[row] += any(x[1] == letter if x[1] else "SUBTOTAL" in x[0] for x in found)
    numbers = {row: sum(map(is_number, sheet.cells.get(row, {}).values())) for row in counts}
    return sorted(row for row, count in counts.items() if 0 < numbers[row] <= 2 * count)


def _xlsx(content: bytes, archive: ZipFile) -> Iterator[_Sheet]:
    import openpyxl
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class Parser(WorkSheetParser):
        """The public readers give a formula or its value, and pad each row to the widest."""

        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            if element.find(FORMULA_TAG) is not None:
                formula = self.parse_formula(element)
                cell["formula"] = str(getattr(formula, "text", formula))
                if cell["value"] is None and element.get("t") != "str":
                    cell["value"] = Uncomputed()
            return cell

    # Some libraries store 0 for every formula, and ask for them to be computed on opening.
    stale = any(b'fullCalcOnLoad="1"' in archive.read(x) for x in archive.namelist() if "book" in x)
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions that it drops
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        for page in book.worksheets:
            sheet = _Sheet(page.title, page.sheet_state == "visible")
            dates = book.epoch, book._date_formats
            parser = Parser(page._get_source(), page._shared_strings, True, *dates)
            for _, cells in parser.parse():
                for cell in cells:
                    sheet.put(cell["row"], cell["column"], cell["value"])
                    if "formula" in cell:
                        sheet.formulas[cell["row"], cell["column"]] = cell["formula"]
            if stale and not any(sheet.cells.get(i, {}).get(j) for i, j in sheet.formulas):
                for i, j in sheet.formulas:
                    if j in sheet.cells.get(i, {}):
                        sheet.put(i, j, Uncomputed())
            for area in parser.merged_cells.mergeCell if parser.merged_cells else []:
                sheet.merged.append((area.min_row, area.max_row, area.min_col))
            for k, style in parser.row_dimensions.items():
                sheet.hidden_rows += style.get("hidden") in ("1", "true") and int(k) in sheet.cells
            yield sheet


def _other(content: bytes, archive: ZipFile | None) -> Iterator[_Sheet]:
    calamine = engine("python_calamine", "an xls, xlsb or ods workbook")
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
    tables = []
    if archive and "content.xml" in archive.namelist():
        tables = ElementTree.fromstring(archive.read("content.xml")).findall("*/*/{*}table")
    for k, about in enumerate(book.sheets_metadata):
        sheet = _Sheet(about.name, about.visible == calamine.SheetVisibleEnum.Visible)
        page = book.get_sheet_by_index(k)
        for i, row in enumerate(page.to_python(skip_empty_area=False), start=1):
            for j, value in enumerate(row, start=1):
                sheet.put(i, j, value)
        for (top, left), (bottom, _) in page.merged_cell_ranges or []:
            sheet.merged.append((top + 1, bottom + 1, left + 1))
        if tables:
            _add_ods_details(sheet, tables[k])
        yield sheet


def _add_ods_details(sheet: _Sheet, table: ElementTree.Element) -> None:
    """The merged cells and formulas, which calamine does not give."""

    def attributes(element: ElementTree.Element) -> dict[str, str]:
        return {name.rpartition("}")[2]: value for name, value in element.items()}

    i = 1
    for row in table.iterfind(".//{*}table-row"):
        j = 1
        for element in row:
            cell = attributes(element)
            sheet.merged.append((i, i + int(cell.get("number-rows-spanned", 1)) - 1, j))
            if "formula" in cell:
                sheet.formulas[i, j] = re.sub(r"\[?\.(?=[$A-Z]+\d)|]", "", cell["formula"])
                if "value-type" not in cell and not len(element):
                    sheet.put(i, j, Uncomputed())
                elif cell.get("value-type") == "error":
                    sheet.put(i, j, "".join(element.itertext()))
            j += int(cell.get("number-columns-repeated", 1))
        i += int(attributes(row).get("number-rows-repeated", 1))
