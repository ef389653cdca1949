"""Warns where a later INIT keeps values of an earlier step, as pasted scenarios do."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

import numpy as np

from deckrun.basics.arrays import positions_in
from deckrun.basics.diagnostics import Fault
from deckrun.basics.wording import counted
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.generator.evaluation.store import Cells, Table, merged
from deckrun.language.model import Filed, Modification


def leftovers(
    step: Modification, evaluator: Evaluator, before: Mapping[str, Table], given: Mapping[str, list[Cells]]
) -> Iterator[tuple[int, str]]:
    """Yield a place and a warning for each datum in which an INIT keeps earlier values.

    It looks at the data that the INIT reads whole from a table. If the INIT gives every set anew, it also looks at all
    data that have a default.
    """
    store = evaluator.store
    places = {
        each.name: each.at
        for each in step.portions
        if isinstance(each.given, Filed) and all(isinstance(position, str) for position in each.positions)
    }
    if store.given_sets and given.keys() >= store.given_sets.keys():
        places = {name: step.at for name in before if store.declarants[name].value is not None} | places
    for name, at in places.items():
        if name not in before or name in store.spoiled:
            continue
        with suppress(Fault), np.errstate(all="ignore"):
            kept = evaluator.table(name).support.tuples
            kept = kept[positions_in(merged(given[name]).subscripts, kept) < 0] if name in given else kept
            if len(kept):
                cells = f"{counted(len(kept), 'value')} of earlier steps, such as"
                remedy = f"`{store.declarants[name].spelling} := default;` before it takes them away"
                yield at, f"this INIT keeps {cells} {evaluator.element(name, kept[0].tolist())}; {remedy}"
