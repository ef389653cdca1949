"""Respells the dates of a table, so that the choice of its layout sees each moment in one spelling."""

from deckrun.basics.date_spellings import in_iso, looks_like_a_time
from deckrun.tables.column import Column
from deckrun.tables.sheet import Sheet

_CELLS_SAMPLED = 300


def with_iso_times(sheet: Sheet, date_order: str) -> Sheet:
    """Return a sheet with its times in ISO 8601. Columns with just one, such as a grid's head, count as one column."""
    lone: list[tuple[Column, int]] = []
    for column in {id(each): each for each in (*sheet.columns, *sheet.spread.values())}.values():
        texts = column.texts
        sampled = {*range(min(len(texts), _CELLS_SAMPLED)), *range(0, len(texts), 1 + len(texts) // _CELLS_SAMPLED)}
        places = [place for place in sampled if looks_like_a_time(texts[place], date_order)]
        if len(places) > 1:
            column.texts = in_iso(texts, date_order)
        elif places:
            column.texts = list(texts)
            lone.append((column, places[0]))
    for (column, place), text in zip(lone, in_iso([each.texts[place] for each, place in lone], date_order)):
        column.texts[place] = text
    return sheet
