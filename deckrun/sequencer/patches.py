"""Keeps a step's solution as its difference from an earlier one, so that many steps take little memory."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from deckrun.basics.patch import Patch
from deckrun.solver.result import Basis, Solution, Values

FEWEST_TO_PATCH = 256  # elements of an array
_LONGEST_CHAIN, _LEAST_SAVING = 100, 4


def patched(new: Any, old: Any, kept: Any) -> Any:
    """Return `new` with patches in place of its arrays, where that saves memory. `kept` is `old` in that form."""
    if isinstance(new, Solution | Values | Basis) and is_dataclass(old) and is_dataclass(kept):
        parts = {f.name: patched(*(getattr(each, f.name) for each in (new, old, kept))) for f in fields(new)}
        return replace(new, **parts)
    if new is old:
        return kept
    if not (isinstance(new, np.ndarray) and isinstance(old, np.ndarray) and len(new) == len(old) >= FEWEST_TO_PATCH):
        return new
    changed, depth = np.flatnonzero(new != old), kept.depth if isinstance(kept, Patch) else 0
    changed = changed[~(np.isnan(new[changed]) & np.isnan(old[changed]))]
    if not len(changed):
        return kept
    pays = depth < _LONGEST_CHAIN and _LEAST_SAVING * len(changed) * (8 + new.itemsize) <= new.nbytes
    return Patch(kept, changed, new[changed], depth + 1) if pays else new


def whole(kept: Any) -> Any:
    """Return a solution with whole arrays in place of its patches."""
    if isinstance(kept, Solution | Values | Basis):
        return replace(kept, **{each.name: whole(getattr(kept, each.name)) for each in fields(kept)})
    return kept.applied() if isinstance(kept, Patch) else kept
