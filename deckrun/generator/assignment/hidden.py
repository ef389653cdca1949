"""Tells of the cells that a step gives outside their domains, under the setting `outside_data=hide`."""

from deckrun.basics.arrays import Ints
from deckrun.basics.members import Member
from deckrun.basics.wording import counted, listed
from deckrun.generator.evaluation.protocol import Evaluator
from deckrun.language.expression_tree import Membership
from deckrun.language.model import Declarant

_MOST_NAMED = 60


class Hidden:
    """It names each member that is in no set, since one of them may be a slip."""

    def __init__(self) -> None:
        self.count = self.at = 0
        self._strangers: dict[str, dict[Member, None]] = {}
        self._other = ""

    def add(self, evaluator: Evaluator, declarant: Declarant, outside: Ints, at: int, reason: str) -> None:
        self.at, self.count, is_told = self.at or at, self.count + len(outside), False
        for item in declarant.domain.items:
            if isinstance(item, Membership) and len(item.places) == len(item.names) == 1:
                codes = outside[:, declarant.domain.indices.index(item.names[0])]
                lacking = codes[evaluator.members(item.set, item.at).find([codes]) < 0]
                members = map(evaluator.store.roster.member, dict.fromkeys(lacking.tolist()))
                self._strangers.setdefault(item.set, {}).update(dict.fromkeys(members))
                is_told |= bool(len(lacking))
        self._other = self._other or reason * (not is_told)

    @property
    def message(self) -> str:
        reasons = []
        for name, members in self._strangers.items():
            shown = sorted(members, key=lambda each: (isinstance(each, int), each))[:_MOST_NAMED]
            more = [f"{len(members) - len(shown):,} more"] if len(members) > len(shown) else []
            reasons += [f"`{name}` has no {listed([*map(str, shown), *more], 'or')}"] if members else []
        reasons += [self._other] if self._other else []
        return f"this step hides {counted(self.count, 'value')} outside the domains: {'; '.join(reasons)}"
