"""Writes set expressions as domains, as conditions, and as the parts of computed sets.

An indexed set becomes a set of longer tuples, which begin with its subscripts. What no domain can say, such as a
union, becomes a computed set of its own; its tuples begin with the indices that it takes from around it.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from deckrun.mathprog import code
from deckrun.mathprog.code import SUM, TEST, Code, Domain, Scope, binary, call
from deckrun.mathprog.context import Context
from deckrun.mathprog.data import Key, constant_of
from deckrun.mathprog.tree import SOLVED_KINDS, Expression, Indexing, NotCarried

Writer = Callable[[Expression, Scope], Code]
_WORDS = re.compile(r'"[^"]*"|(\w+)')


class Part(NamedTuple):
    places: tuple[Code, ...]
    domain: Domain


class Sets:
    def __init__(self, context: Context, value: Writer, condition: Writer) -> None:
        self._context, self._value, self._condition = context, value, condition

    def enter(
        self, indexing: Indexing, scope: Scope, given: Iterator[Code] | None = None, fixed: Mapping[str, Code] = {}
    ) -> tuple[Scope, Domain]:
        """The scope inside it, and its domain. A dummy is a new index, unless all are `given` or it is `fixed`."""
        domain = Domain()
        for entry in indexing.entries:
            places, dummies = list[Code](), dict(scope.dummies)
            for place in entry.places:
                if not isinstance(place, str):
                    places.append(self._value(place, scope))
                    continue
                if given is None and place not in fixed:
                    scope = self.with_index(scope, place, entry.set)
                places.append(next(given) if given else fixed.get(place) or Code(scope.taken[-1]))
                dummies[place] = places[-1]
            own = self.over(places, entry.set, scope)
            domain, scope = domain.then(own), self._sparing(scope.within(own), own)._replace(dummies=dummies)
        if indexing.condition:
            condition = self._condition(indexing.condition, scope)
            domain, scope = domain.where(condition), scope.where(condition)
        return scope, domain

    def members(self, members: Expression, scope: Scope) -> tuple[Scope, Domain]:
        """A domain with a new index for each place."""
        for dummy in members.indexing.dummies if members.operator == "points" and members.indexing else ():
            scope = self.with_index(scope, dummy, members)
        for _ in range(members.dimension * (members.operator != "points")):
            scope = self.with_index(scope, "", members)
        domain = self.over(list(map(Code, scope.taken[-members.dimension :])), members, scope)
        return scope.within(domain), domain

    def over(self, places: Sequence[Code], members: Expression, scope: Scope) -> Domain:
        """The points at which the places are a member. Where no place is a new index, that is only a condition."""
        operator, operands = members.operator, members.operands
        if chosen := self._chosen_by_solution(members, scope):
            return self.over(places, *chosen)
        if not any(map(scope.is_new, places)):
            return Domain().where(self.contains(places, members, scope))
        if operator == "cross":
            first = self.over(places[: operands[0].dimension], operands[0], scope)
            return first.then(self.over(places[operands[0].dimension :], operands[1], scope.within(first)))
        if operator in ("inter", "diff"):
            first = self.over(places, operands[0], scope)
            is_in = self.contains(places, operands[1], scope.within(first))
            return first.where(is_in if operator == "inter" else code.negated(is_in))
        if operator == "points" and members.indexing:
            return self.enter(members.indexing, scope, iter(places))[1]
        new = tuple(place.text for place in places if scope.is_new(place))
        if self.is_range(members):
            lower, upper = (self._value(each, scope) for each in operands)
            upper = upper if self._context.is_whole(upper.source) else call("floor", upper)
            return Domain((f"{lower.at_least(SUM)} <= {new[0]} <= {upper.at_least(SUM)}",), (), new)
        return Domain((self._membership(places, members, scope),), (), new)

    def contains(self, places: Sequence[Code], members: Expression, scope: Scope) -> Code:
        operator, operands = members.operator, members.operands
        if chosen := self._chosen_by_solution(members, scope):
            return self.contains(places, *chosen)
        if operator in ("cross", "inter", "diff", "union", "symdiff"):
            split = operands[0].dimension * (operator == "cross")
            left = self.contains(places[: split or None], operands[0], scope)
            right = self.contains(places[split:], operands[1], scope)
            either, both = code.joined("or", (left, right)), code.joined("and", (left, right))
            if operator in ("diff", "symdiff"):
                wanted, unwanted = (left, right) if operator == "diff" else (either, both)
                return code.joined("and", (wanted, code.negated(unwanted)))
            return either if operator == "union" else both
        if operator == "points" and members.indexing:
            domain = self.enter(members.indexing, scope, iter(places))[1]
            return code.joined("and", domain.conditions)
        if operator == "literal" and (len(operands) < 4 or self._has_fractions(members)):
            tuples = ([self._value(each, scope) for each in member.operands] for member in operands)
            return code.joined("or", (code.joined("and", map(binary, places, "=" * len(t), t)) for t in tuples))
        if self.is_range(members) and not self._may_be_name(places[0], scope):
            (lower, upper), place = (self._value(each, scope) for each in operands), places[0]
            between = Code(f"{lower.at_least(SUM)} <= {place.at_least(SUM)} <= {upper.at_least(SUM)}", TEST)
            is_whole = self._context.is_whole(place.source)
            return between if is_whole else code.joined("and", (between, binary(place, "=", call("floor", place))))
        member, _, name = self._membership(places, members, scope).rpartition(" in ")
        return Code(f"{member} in {name}", TEST, opposite=f"{member} not in {name}")

    def definition(self, members: Expression, scope: Scope, leading: Sequence[str] = ()) -> str:
        """The members at every point of the scope, each after the `leading` indices."""
        return self._written(list(self._parts(members, scope)), scope.around, leading, scope)

    def constants(self, members: Expression) -> list[Key] | None:
        """The members, where they are spelled out."""
        tuples = [[constant_of(place) for place in member.operands] for member in members.operands]
        if members.operator != "literal" or any(None in each for each in tuples):
            return None
        return [tuple(place for place in each if place is not None) for each in tuples]

    def heading(self, width: int) -> str:
        """The indices of a set that has no domain."""
        scope = Scope()
        for _ in range(width * (width > 1)):
            scope = self.with_index(scope, "", None)
        return code.subscripted("", map(Code, scope.taken))

    def _chosen_by_solution(self, members: Expression, scope: Scope) -> tuple[Expression, Scope] | None:
        """A deck has no such set, so its definition stands in its place."""
        declared = self._context.objects[members.text] if members.operator == "object" else None
        if not (declared and declared.reads_solution and declared.value and declared.name not in declared.reads):
            return None
        self._context.statement.dummies |= declared.dummies
        subscripts = (self._value(each, scope) for each in members.operands)
        return declared.value, scope.of_element(declared, subscripts)

    def is_range(self, members: Expression) -> bool:
        return members.operator == ".." and len(members.operands) == 2 and self._context.is_whole(members.operands[0])

    def _has_fractions(self, members: Expression) -> bool:
        return any(isinstance(each, float) and each % 1 for key in self.constants(members) or () for each in key)

    def _may_be_name(self, place: Code, scope: Scope) -> bool:
        """A name is in no range, but a deck cannot compare it with the ends of one."""
        source, context = place.source, self._context
        if source and source.operator != "dummy":
            return source.operator in ("string", "order") or (
                source.operator == "object" and "symbolic" in context.objects[source.text].types
            )
        is_ranged = any(f"<= {place.text} <=" in item for item in scope.around.items)
        return not is_ranged and place.text in scope.taken and context.has_names

    def _sparing(self, scope: Scope, domain: Domain) -> Scope:
        """A condition is written after the items that follow it, which must not bind the indices of its sums."""
        words = {word for condition in domain.conditions for word in _WORDS.findall(condition.text)}
        return scope._replace(taken=(*scope.taken, *sorted(words.intersection(self._context.names.indices.values()))))

    def with_index(self, scope: Scope, dummy: str, members: Expression | None) -> Scope:
        hint = members.text if members and members.operator == "object" else "i"
        index = self._context.names.index(dummy, hint, scope.taken, self._context.statement.dummies)
        return scope._replace(taken=(*scope.taken, index))

    def named(self, members: Expression, scope: Scope) -> tuple[str, list[Code]]:
        """The deck's set that holds them, and what their tuples begin with there."""
        if members.operator != "object":
            return self._helper(members, scope)
        if members.text == self._context.statement.name:
            raise NotCarried(members.at, f"a set that is computed from itself (`{members.text}`)", "give it as data")
        return self._context.name_of(members.text), [self._value(each, scope) for each in members.operands]

    def _membership(self, places: Sequence[Code], members: Expression, scope: Scope) -> str:
        name, leading = self.named(members, scope)
        texts = [each.at_least(SUM) for each in (*leading, *places)]
        return f"{texts[0]} in {name}" if len(texts) == 1 else f"({','.join(texts)}) in {name}"

    def _helper(self, members: Expression, scope: Scope) -> tuple[str, list[Code]]:
        context = self._context
        wanted = f"{context.statement.name or context.statement.kind}_set"
        if (constants := self.constants(members)) is not None:
            cards = [context.members.written_tuple(key, members.at) for key in constants]
            if (key := f"{members.dimension} {cards}") not in context.helpers:
                context.helpers[key] = name = context.names.new(wanted, "1")
                context.pending.append(f"set {name}{self.heading(members.dimension)};")
                context.portions[name] = cards
            return context.helpers[key], []
        outer, context.read = context.read, set()
        parts = list(self._parts(members, scope))
        if any(
            context.objects[name].kind in SOLVED_KINDS or context.objects[name].reads_solution for name in context.read
        ):
            raise NotCarried(members.at, "such a set of the solution", "write it as an indexing with a condition")
        context.read |= outer
        words = set(_WORDS.findall(self._written(parts, Domain(), (), scope)))
        leading = [index for index in scope.around.indices if index in words]
        around = scope.around if leading else Domain()
        if context.statement.reads_solution:
            around = around._replace(conditions=())  # a set is known before the solve
        definition = self._written(parts, around, leading, scope)
        return context.helper(wanted, "set", f" = {definition}"), list(map(Code, leading))

    def _parts(self, members: Expression, scope: Scope) -> Iterator[Part]:
        operator, operands, scope = members.operator, members.operands, self._sparing(scope, scope.around)
        if operator == "union":
            for operand in operands:
                yield from self._parts(operand, scope)
        elif operator == "symdiff":
            for order in (operands, operands[::-1]):
                yield from self._parts(members._replace(operator="diff", operands=order), scope)
        elif operator == "if":
            test = self._condition(operands[0], scope)
            for branch, guard in zip(operands[1:], (test, code.negated(test))):
                for places, domain in self._parts(branch, scope.where(guard)):
                    yield Part(places, Domain().where(guard).then(domain))
        elif operator in ("literal", "setof"):
            inner, domain = self.enter(members.indexing or Indexing(), scope)
            for member in operands:
                yield Part(tuple(self._value(each, inner) for each in member.operands), domain)
            if not operands:
                yield Part((Code("0"),), Domain().where(code.joined("or", ())))
        elif operator == ".." and not self.is_range(members):
            yield self.stepped(members, scope)
        else:
            domain = self.members(members, scope)[1]
            yield Part(tuple(map(Code, domain.indices)), domain)

    def stepped(self, members: Expression, scope: Scope) -> Part:
        first, last, *steps = (self._value(each, scope) for each in members.operands)
        index = self.with_index(scope, "", None).taken[-1]
        offset, reach = Code(index), binary(last, "-", first)
        for step in steps:
            offset, reach = binary(step, "*", offset), binary(reach, "/", step)
        return Part((binary(first, "+", offset),), Domain((f"0 <= {index} <= floor({reach.text})",), (), (index,)))

    def _written(self, parts: list[Part], around: Domain, leading: Sequence[str], scope: Scope) -> str:
        texts = []
        for places, own in parts:
            domain, subscripts = around.then(own), (*leading, *(each.text for each in places))
            if domain.conditions and not domain.items:
                domain = domain._replace(items=(f"1 <= {self.with_index(scope, '', None).taken[-1]} <= 1",))
            whole_set = re.fullmatch(rf"\(?{re.escape(','.join(domain.indices))}\)? in (\w+)", domain.text)
            if subscripts != domain.indices:
                texts.append(f"[{','.join(subscripts)}]{domain.bracketed}")
            else:
                texts.append(whole_set[1] if whole_set else domain.bracketed.strip())
        return " union ".join(texts)
