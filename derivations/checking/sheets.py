"""Split the text of a table into cells, however a spreadsheet or a person laid it out."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import takewhile

from closedform.errors import InputError, quoted

_DELIMITERS = (",", ";", "\t", "|", " ")
_TITLE_LINES = 50  # that may stand above the header


@dataclass(frozen=True)
class Sheet:
    header: list[str]
    rows: list[tuple[int, list[str]]]  # with the number of its line, and as long as the header
    delimiter: str
    notes: list[str]


def read_sheet(text: str, is_heading: Callable[[str], bool], is_measure: Callable[[str], bool]) -> Sheet:
    """The header is the line with the most known headings, under the delimiter that gives the most."""
    if not text.strip():
        raise InputError("the table is empty")
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    candidates = []
    for rank, delimiter in enumerate([declared[1]] if declared else _DELIMITERS):
        for line, cells in takewhile(lambda record: record[0] <= _TITLE_LINES, _records(text, delimiter)):
            filled = [cell for cell in cells if cell]
            if known := sum(map(is_heading, filled)):
                # A title may mention measures too, but among other words.
                score = 2 * known - len(filled) if delimiter == " " else known
                candidates.append((any(map(is_measure, filled)), score, known == len(filled), -rank, -line, delimiter))
    if not candidates:
        first = quoted(text.strip().partition("\n")[0])
        raise InputError(f"the table has no header that names a parameter or a measure; it begins {first}")
    best = max(candidates)
    start, delimiter = -best[4], best[5]
    (_, header), *records = (record for record in _records(text, delimiter) if record[0] >= start)
    return _with_rows(header, records, delimiter)


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    source = re.sub(r"(?m)^[ \t]+", "", text.replace("\t", " ")) if delimiter == " " else text
    reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    line = 1
    try:
        for cells in reader:
            yield line, [_bare(cell) for cell in _rejoined(cells, delimiter)]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {line} of the table cannot be read: {error}") from None


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """A delimiter within brackets, as in switch_rate(1,2), is none."""
    joined, depth, start = [], 0, 0
    for end, cell in enumerate(cells, start=1):
        depth += cell.count("(") + cell.count("[") - cell.count(")") - cell.count("]")
        if depth <= 0:
            joined.append(delimiter.join(cells[start:end]))
            depth, start = 0, end
    return joined + cells[start:]


def _bare(cell: str) -> str:
    """Without blanks, invisible marks, and what keeps a spreadsheet from reading a cell as a number."""
    cell = re.sub(r"[\u200b-\u200f\u202a-\u202e\u2060\ufeff\x1a]", "", cell).strip()
    quote = re.fullmatch(r"""=?"(.*)"|'(.*)'|'(.*)|“(.*)”|`(.*)`""", cell, re.DOTALL)
    return " ".join((quote[quote.lastindex or 0] if quote else cell).split())


def looks_like_value(cell: str) -> bool:
    """A number, a list, or a call such as Erlang(2, 3); but not a word, or a unit such as 1/s."""
    is_unit = re.match(r"[(\[]?1\s*/\s*[^\W\d]", cell)
    return not is_unit and bool(re.fullmatch(r"[-+−]?[.,]?\d.*|\w*[(\[]\D*\d.*[)\]].*|nan|inf", cell, re.IGNORECASE))


def _with_rows(header: list[str], records: list[tuple[int, list[str]]], delimiter: str) -> Sheet:
    rows, notes = list[tuple[int, list[str]]](), []
    while header and not header[-1]:
        header = header[:-1]
    for line, cells in records:
        filled = [cell for cell in cells if cell]
        is_rule = all(re.fullmatch(r":?[-=_─]{2,}:?", cell) for cell in filled)
        if (
            is_rule
            or (filled[0].startswith("#") and not filled[0].endswith(("!", "?", "N/A")))
            or filled == [x for x in header if x]
        ):
            continue
        if len(filled) == 1 and len(header) > 1 and re.search(r"[^\W\d_]{3}", filled[0]) and "(" not in filled[0][:17]:
            notes.append(f"line {line} is taken as a remark: {quoted(filled[0])}")
            continue
        if not rows and len(filled) > 1 and not any(map(looks_like_value, filled)):
            notes.append(f"line {line} is taken as part of the header: {quoted(', '.join(filled))}")
            continue
        if any(cells[len(header) :]):
            advice = "; decimal commas need quotes, or semicolons between the cells" if delimiter == "," else ""
            raise InputError(f"line {line} of the table has more cells than the header has{advice}")
        if delimiter == " " and len(filled) < len(header):
            raise InputError(f"line {line} lacks a cell, and blanks cannot show which; write - for an empty one")
        rows.append((line, [*cells, *[""] * len(header)][: len(header)]))
    return Sheet(header, rows, delimiter, notes)
