"""Finds a table's header among its titles, and the columns that a portion needs."""

import re
from typing import NamedTuple

from deckrun.basics.wording import did_you_mean, folded, listed, shortened
from deckrun.tables.numbers import looks_numeric
from deckrun.tables.request import Request, key_of
from deckrun.tables.sheet import CellFault, Row, Sheet
from deckrun.tables.totals import is_total

_MOST_LINES_ABOVE = 500


class Picked(NamedTuple):
    """`filters` are the columns of fixed subscripts. `note` tells of columns that were taken under other names."""

    indices: list[int]
    value: int | None
    filters: dict[int, int | str]
    note: str = ""


def find_header(sheet: Sheet, request: Request) -> tuple[Row | None, int]:
    """The header, if there is one, and the first row under it. What stands above the header is a title."""
    rows = [sheet.row(number) for number in range(min(sheet.height, _MOST_LINES_ABOVE))]
    if request.chosen:
        return _chosen_header(rows, request)
    for number, row in enumerate(rows):
        if _is_named(row, request):
            return row, number + 1
        if looks_numeric(row.cells[0]) and len(row.cells) > min(1, len(request.free)):
            break
    if request.takes != "numbers":
        return _header_of_members(rows, request)
    first = next((number for number, row in enumerate(rows) if _has_numbers(row, request)), None)
    if first is None:
        raise CellFault(rows[-1].line if rows else 1, f"the file holds no numbers for `{request.name}`{_hint(rows)}")
    above = rows[first - 1] if first and not (_is_title(rows[first - 1]) and request.free) else None
    if is_grid_top(rows[first], request) and rows[first + 1 :] and not (above and _fits_long_form(above, request)):
        return rows[first], first + 1
    if len(request.free) == 2 and rows[first + 1 :] and _lacks_only_its_corner(rows[first], sheet, first + 1):
        return Row(rows[first].line, ["", *rows[first].cells]), first + 1
    if above and len(request.free) == 2 and _lacks_only_its_corner(above, sheet, first):
        return Row(above.line, ["", *above.cells]), first
    if above and first > 1 and len(above.cells) < len(request.free) and is_grid_top(rows[first - 2], request):
        return rows[first - 2], first - 1
    if above:
        return above, first
    if first > 1 and is_grid_top(rows[first - 2], request):
        return rows[first - 2], first - 1
    # Without a header, a line that has only its subscript is no title.
    while first and request.free and _begins_like_data(rows[first - 1], request):
        first -= 1
    return None, first


def is_grid_top(row: Row, request: Request) -> bool:
    """Whether the row has members of an index along the top, with room on the left for the other indices."""
    left = len(request.free) - 1
    if left < 1 or request.takes != "numbers" or request.chosen or _is_named(row, request):
        return False
    top = [cell for cell in row.cells[left:] if cell and not is_total(cell)]
    if not top or any(map(looks_numeric, row.cells[:left])) or _begins_like_data(row, request):
        return False
    edges = request.free if left == 1 else request.free[-1:]
    return all(map(looks_numeric, top)) or any(edge.knows and edge.knows(cell) for edge in edges for cell in top)


def pick_columns(header: Row, request: Request) -> Picked:
    keys, takes_value = list(map(key_of, header.cells)), request.takes != "nothing"
    if request.chosen:
        columns = [_chosen_column(header, head) for head in request.chosen]
        return Picked(
            columns[: len(request.free)], columns[-1] if takes_value else None, _filters(keys, columns, request)
        )
    name = key_of(request.name)
    wanted = _index_keys(keys, request) + [name if name in keys else "value"] * takes_value
    for key in wanted:
        if keys.count(key) > 1:
            raise CellFault(header.line, f"two columns are headed `{key}`; remove or rename one")
    filters = _filters(keys, [keys.index(key) for key in wanted if key in keys], request)
    missing = [key for key in wanted if key not in keys]
    spare = [n for n, key in enumerate(keys) if key and key not in wanted and n not in filters]
    others = set(map(key_of, request.other_data))
    if len(spare) > len(missing) and "value" not in missing:
        spare = [n for n in spare if keys[n] not in others]
    if len(spare) == len(missing) - 1 and missing[0] != "value" and not header.cells[0]:
        spare.insert(0, 0)  # as pandas writes an index without a name
    names = [request.name if key == "value" else key for key in missing]
    # Columns under other names count by position, if that leaves no choice and takes no other datum's column.
    if missing and (len(spare) != len(missing) or ("value" in missing and keys[spare[-1]] in others)):
        hint = did_you_mean(names[0], [key for key in keys if key not in others])
        raise CellFault(header.line, f"no column is headed `{names[0]}`; the header has {_heads(header)}{hint}")
    taken = listed([f"`{shortened(header.cells[n])}` is taken for `{name}`" for n, name in zip(spare, names)])
    note = f"{taken}; name the columns after the file, as in ({{head}}, …), if that is right" if missing else ""
    columns = [keys.index(key) if key in keys else spare.pop(0) for key in wanted]
    return Picked(columns[: len(request.free)], columns[-1] if takes_value else None, filters, note)


def _index_keys(keys: list[str], request: Request) -> list[str]:
    """The piece's indices name the columns together, or the declaration's do; a set's name may stand for one."""
    choices = [[key_of(position.heads[n]) for position in request.free] for n in (0, 1)]
    wanted = max(choices, key=lambda names: len(set(names) & set(keys)))
    for place, position in enumerate(request.free):
        spare = [key for key in map(key_of, position.heads[2:]) if key in keys and key not in wanted]
        if wanted[place] not in keys and spare:
            wanted[place] = spare[0]
    return wanted


def _filters(keys: list[str], taken: list[int], request: Request) -> dict[int, int | str]:
    return {
        keys.index(key): subscript
        for position, subscript in request.fixed
        for key in [key for key in map(key_of, position.heads) if key in keys and keys.index(key) not in taken][:1]
    }


def _chosen_header(rows: list[Row], request: Request) -> tuple[Row, int]:
    if not rows:
        raise CellFault(1, "the file is empty")
    scores = []
    for row in rows:
        scores.append((sum(bool(_headed(row, head)) for head in request.chosen), len(row.cells) > 1))
        if scores[-1] == (len(request.chosen), True):
            break
    best = scores.index(max(scores))
    return rows[best], best + 1


def _headed(header: Row, head: str) -> list[int]:
    exact = [n for n, cell in enumerate(header.cells) if folded(cell) == folded(head)]
    return exact or [n for n, cell in enumerate(header.cells) if key_of(cell) == re.sub(r"[\s_]", "", head.lower())]


def _chosen_column(header: Row, head: str) -> int:
    found = _headed(header, head)
    if len(found) > 1:
        raise CellFault(header.line, f"two columns are headed `{head}`; remove or rename one")
    if not found:
        hint = did_you_mean(head, header.cells)
        raise CellFault(header.line, f"no column is headed `{head}`; the header has {_heads(header)}{hint}")
    return found[0]


def _header_of_members(rows: list[Row], request: Request) -> tuple[Row | None, int]:
    """No number shows where the data begin, so a first line of unknown words is a header."""
    if not rows:
        raise CellFault(1, f"the file holds no members for `{request.name}`")
    usual = len(rows[len(rows) // 2].cells)
    first = next(number for number, row in enumerate(rows) if len(row.cells) >= min(2, usual))
    is_data = any(map(looks_numeric, rows[first].cells)) or _begins_like_data(rows[first], request)
    return (None, first) if is_data else (rows[first], first + 1)


def _heads(header: Row) -> str:
    return listed([f"`{shortened(cell, 20)}`" for cell in header.cells[:12] if cell])


def _is_named(row: Row, request: Request) -> bool:
    keys = list(map(key_of, row.cells))
    if request.free:
        return set(_index_keys(keys, request)) <= set(keys)
    return key_of(request.name) in keys and not any(map(looks_numeric, row.cells))


def _fits_long_form(row: Row, request: Request) -> bool:
    return len(row.cells) == len(request.free) + 1 and all(row.cells)


def _begins_like_data(row: Row, request: Request) -> bool:
    knows = request.free[0].knows if request.free else None
    return knows(row.cells[0]) if knows else len(row.cells[0]) < 4 and looks_numeric(row.cells[0])


def _has_numbers(row: Row, request: Request) -> bool:
    is_leading = looks_numeric(row.cells[0]) and not request.free
    return is_leading or (any(map(looks_numeric, row.cells)) and not _is_title(row))


def _is_title(row: Row) -> bool:
    return sum(map(bool, row.cells)) == 1


def _hint(rows: list[Row]) -> str:
    has_blanks = any(re.fullmatch(r"[-+0-9.]+( +[-+0-9.]+)+", row.cells[0]) for row in rows[:20])
    return "; separate the columns with commas, semicolons or tabs, not blanks" * has_blanks


def _lacks_only_its_corner(top: Row, sheet: Sheet, below: int) -> bool:
    """R writes a grid so. Two cells above three could as well be a long form with a value left out."""
    return len(top.cells) > 2 and bool((sheet.widths[below:] == len(top.cells) + 1).all())
