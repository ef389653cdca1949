"""Puts a dropped deck back in order."""

from itertools import pairwise

from deckrun.basics.diagnostics import Log
from deckrun.cards.images import TEXT_WIDTH, Cards, sequence_field, split_card


def sorted_cards(cards: Cards, log: Log) -> bytes:
    """Return the cards in the order of their sequence fields. A comment without one stays behind its card."""
    groups: list[tuple[tuple[str, int], int, list[str]]] = [(("", -1), 0, [])]
    at, patches = 0, []
    for card in cards.written.split("\n"):
        if field := sequence_field(split_card(card)[1]):
            groups.append((field, at, [card]))
        else:
            groups[-1][2].append(card)
            patches += [at] if card.strip() and not card.lstrip().startswith("#") else []
        at += len(card) + 1
    if len(groups) == 1:
        log.error(0, "no card has a sequence field in columns 73 to 80, so there is no order to restore")
    if any(after[0] < before[0] for before, after in pairwise(groups)):
        for at in patches:
            log.error(at, "this card has no sequence field, so its place among the others is unknown; give it one")
    groups.sort(key=lambda group: group[0])
    for (before, _, _), (after, at, _) in pairwise(groups[1:]):
        if after == before:
            log.error(
                at + TEXT_WIDTH, "another card has the same sequence field, so their order is unknown; remove one"
            )
        elif after[0] != before[0]:
            log.warn(at + TEXT_WIDTH, f"the cards tagged `{after[0]}` are put after those tagged `{before[0]}`")
    return "".join(card + "\n" for _, _, group in groups for card in group).encode()
