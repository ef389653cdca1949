"""Tells whether the comparisons and choices of a model move along a PARA's range."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from deckrun.generator.family.watching import Decision

_MOST_TURNS = 200


class Movement(NamedTuple):
    """Whether any decision moves, and whether one that shapes a domain does.

    `turns` are the p at which a linear quantity passes through zero. `ties` are those at which only an equality holds
    or fails, and nothing changes around them.
    """

    moves: bool
    shapes_a_domain: bool
    turns: list[float]
    ties: list[float]


def movement_of(samples: Sequence[tuple[float, list[Decision]]]) -> Movement:
    """Return what moves, given the decisions at some rising p that come next to both ends of the range.

    A decision stands still if its quantity is linear in p, and its outcome and sign are the same at all of them.
    """
    places: dict[tuple[int, int], list[tuple[float, Decision]]] = defaultdict(list)
    for p, decisions in samples:
        visits: dict[int, int] = defaultdict(int)
        for decision in decisions:
            visits[decision.at] += 1
            places[decision.at, visits[decision.at]].append((p, decision))
    moves, shapes_a_domain, turns, ties = False, False, set[float](), set[float]()
    for seen in places.values():
        alike = [(p, each) for p, each in seen if len(each.quantity) == len(seen[-1][1].quantity)]
        is_moving, roots = _behaviour(alike) if len(alike) > 1 else (False, [])
        (ties if seen[0][1].is_equality else turns).update(p for p in roots if samples[0][0] < p < samples[-1][0])
        is_moving |= len(ties) > _MOST_TURNS
        moves |= is_moving or len(alike) < len(samples)
        shapes_a_domain |= is_moving and seen[0][1].shapes_a_domain
    return Movement(moves, shapes_a_domain, sorted(turns)[:_MOST_TURNS], sorted(ties)[:_MOST_TURNS])


def _behaviour(seen: list[tuple[float, Decision]]) -> tuple[bool, list[float]]:
    """Return whether a decision moves, and where the line through its first and last quantities is zero."""
    points, quantity = np.array([p for p, _ in seen]), np.array([each.quantity for _, each in seen])
    rise, noise = quantity[-1] - quantity[0], 1e-11 * abs(quantity).max(axis=0)
    shares = ((points - points[0]) / (points[-1] - points[0]))[:, None]
    is_curved = (abs(quantity - quantity[0] - shares * rise) > 100 * noise).any()
    crosses = ((quantity.min(axis=0) < -noise) & (quantity.max(axis=0) > noise)).any() and not seen[0][1].is_equality
    first = seen[0][1].outcome
    flips = first is not None and any(each.outcome is None or (each.outcome != first).any() for _, each in seen)
    rising = abs(rise) > noise
    roots = points[0] - np.unique(quantity[0, rising] / rise[rising]) * (points[-1] - points[0])
    return bool(is_curved or crosses or flips), roots.tolist()
