"""Reads the sections SOS and INDICATORS of an MPS file."""

import re
from collections.abc import Callable

import numpy as np

from deckrun.basics.arrays import Ints
from deckrun.basics.diagnostics import Fault
from deckrun.problem_files.draft import Draft
from deckrun.problem_files.logic import OrderedSet, Switch
from deckrun.problem_files.mps_sections import Lines

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
Finder = Callable[[Ints], Ints]  # from words to the rows or columns that they name


def read_sets(draft: Draft, cards: Lines, columns_of: Finder) -> None:
    """A set begins with `S1 SOS name`. A member is `x 2` or `x:2`, perhaps after the name of its set."""
    words, sets = draft.words, draft.logic.sets
    for first, count in zip(cards.firsts.tolist(), cards.counts.tolist()):
        texts, at = words.texts[first : first + count].tolist(), int(words.at[first])
        weight = words.numbers(np.array([first + count - 1]))[0] if count > 1 else np.nan
        is_member = (
            bool(sets) and weight == weight and texts[1].upper() != "SOS" and (count == 2 or texts[0] == sets[-1].name)
        )
        if texts[0].upper() in ("S1", "S2") and not is_member:
            name = next((each for each in texts[1:] if each.upper() != "SOS"), str(len(sets) + 1))
            sets.append(OrderedSet(name, int(texts[0][1]), [], [], at))
            continue
        if count == 1 and ":" in texts[0]:
            words.texts[first], _, written = texts[0].rpartition(":")
            weight = float(written) if _NUMBER.fullmatch(written) else np.nan
        if not sets or count > 3 or weight != weight:
            raise Fault(
                at, "in SOS a set begins with `S1 SOS name` or `S2 SOS name`, and a member is a column and its weight"
            )
        sets[-1].columns.append(int(columns_of(np.array([first + (count == 3)]))[0]))
        sets[-1].weights.append(float(weight))


def read_indicators(draft: Draft, cards: Lines, rows_of: Finder, columns_of: Finder) -> None:
    is_sound = (cards.counts == 4) & (draft.words.looked_up(cards.firsts, {"IF": 1, "if": 1}) > 0)
    draft.refuse(cards.firsts[~is_sound], lambda _: "a card in INDICATORS has IF, a row, a binary column, and 0 or 1")
    firsts = cards.firsts[is_sound]
    fields = rows_of(firsts + 1), columns_of(firsts + 2), draft.numbers(firsts + 3), draft.words.at[firsts]
    draft.refuse(firsts[fields[0] < 0] + 1, lambda word: f"the objective `{word}` can have no indicator")
    draft.logic.switches += map(Switch, *(each.tolist() for each in fields))
