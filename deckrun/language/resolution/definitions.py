"""Formulas and declarants, each resolved when first needed, since a name may be used before its declaration."""

from copy import copy

from deckrun.basics.diagnostics import Log
from deckrun.basics.settings import Settings
from deckrun.basics.wording import counted
from deckrun.cards.images import Cards
from deckrun.language.declarations import IN_WORDS, Declared, Names
from deckrun.language.expression_tree import Domain, Formula, Number
from deckrun.language.model import VARIABLE_TYPES, Declarant
from deckrun.language.resolution.domains import resolve_domain, resolve_members
from deckrun.language.resolution.expressions import ExpressionResolver
from deckrun.language.resolution.protocol import Facts, Resolver

_BOUNDS_ADVICE = "; a variable is declared `discrete` or `continuous`, and limits on data go in a `check`"
_ATTRIBUTES = {
    **dict.fromkeys(("integer", "real", "member"), ("DEFAULT", "=")),
    **dict.fromkeys(VARIABLE_TYPES, (">=", "<=")),
    "report": ("=",),
}


class Definitions:
    """Resolves each declaration of a run when it is first used."""

    def __init__(self, names: Names, settings: Settings, log: Log) -> None:
        self.names = names
        self.settings = settings
        self.log = log
        self._resolved: dict[str, tuple[Formula | Declarant, Facts]] = {}
        self._under_way: list[str] = []

    def for_other_cards(self, cards: Cards, log: Log) -> "Definitions":
        """Return these definitions for cards that have further steps, whose errors go to another log."""
        twin = copy(self)
        twin.names, twin.log = self.names.for_other_cards(cards, log), log
        return twin

    def resolve(self, name: str, at: int, depth: int = 0) -> tuple[Formula | Declarant, Facts]:
        """Return a name's definition, and the facts of a use of it. Those of a variable leave its bounds out."""
        if name in self._resolved:
            return self._resolved[name]
        declared = self.names.declared[name]
        if name in self._under_way:
            cycle = " -> ".join([*self._under_way[self._under_way.index(name) :], name])
            is_computed = declared.type == "set" or getattr(declared.node, "attributes", None)
            what = "formula" if declared.type == "formula" else "definition of" if is_computed else "domain of"
            self.log.error(at, f"the {what} `{name}` depends on itself: {cycle}")
            return Formula(name, Number(0.0)), Facts(is_sound=False)
        self._under_way.append(name)
        resolver = ExpressionResolver(declared.statement, self, depth, is_formula=declared.type == "formula")
        resolver.reads_results = declared.type == "report"
        definition: Formula | Declarant
        if declared.type == "formula":
            body = resolver.real(declared.node.body, "a formula")
            definition = Formula(name, body, frozenset(resolver.facts.free), resolver.facts.size)
        else:
            definition = self._declarant(name, declared, resolver)
        self._under_way.pop()
        resolver.facts.depth = max(0, resolver.facts.depth - depth)
        self._resolved[name] = definition, resolver.facts
        return self._resolved[name]

    def _declarant(self, name: str, declared: Declared, resolver: Resolver) -> Declarant:
        node, facts = declared.node, resolver.facts
        indices = tuple(resolver.token(index).text for index in node.indices)
        domain = resolve_domain(resolver, node.domain) if node.domain else Domain()
        if node.domain and indices != domain.indices:
            wanted, found = ", ".join(indices), ", ".join(domain.indices) or "none"
            message = f"the domain of `{name}` must give ranges for {wanted}, in that order, but has {found}"
            resolver.fault(declared.at, message)
        reads, spelling = frozenset(facts.reads), self.names.spelling(name)
        declarant = Declarant(name, declared.type, indices, domain, reads, declared.at, spelling, declared.card)
        if declared.type == "set":
            return self._set(declarant, declared, resolver)
        resolver.own_name = name if declared.type not in VARIABLE_TYPES else None
        declarant = self._with_attributes(declarant, declared, resolver)._replace(value_reads=frozenset(facts.reads))
        if declared.type in VARIABLE_TYPES:
            facts.reads = set(reads)
        return declarant

    def _with_attributes(self, declarant: Declarant, declared: Declared, resolver: Resolver) -> Declarant:
        name, allowed = declarant.name, _ATTRIBUTES[declarant.type]
        for attribute in declared.node.attributes:
            token = resolver.token(attribute)
            field = {">=": "lower", "<=": "upper"}.get(token.kind, "value")
            if token.kind not in allowed:
                advice = _BOUNDS_ADVICE * (field != "value" and declarant.type != "report")
                message = f"`{name}` is {IN_WORDS[declarant.type]}, and takes no `{token.text.lower()}`{advice}"
                resolver.fault(token.at, message)
            elif getattr(declarant, field) is not None:
                what = "a default or a value" if field == "value" else f"a bound `{token.kind}`"
                resolver.fault(token.at, f"`{name}` has {what} already; remove one")
            else:
                value = resolver.real(attribute.value, "a bound" if field != "value" else "the value of a datum")
                declarant = declarant._replace(**{field: value}, is_computed=token.kind == "=")  # type: ignore[arg-type]
        if declarant.type == "report" and not declared.node.attributes:
            resolver.fault(declarant.at, f"the report `{name}` needs `=` and what it is computed from")
        return declarant

    def _set(self, declarant: Declarant, declared: Declared, resolver: Resolver) -> Declarant:
        node = declared.node
        for index in node.indices if not node.domain else ():
            resolver.facts.is_sound &= self.names.check_index(resolver.token(index))
        if not node.members:
            return declarant._replace(indices=declarant.indices or (declarant.name,), value_reads=declarant.reads)
        if node.domain:
            resolver.fault(declarant.at, f"the set `{declarant.name}` is computed, and takes no domain before its `=`")
        resolver.bound.clear()
        parts = resolve_members(resolver, node.members)
        width = len(parts[0].subscripts)
        if declarant.indices and len(declarant.indices) != width and resolver.facts.is_sound:
            places = counted(len(declarant.indices), "place")
            resolver.fault(declarant.at, f"`{declarant.name}` is declared with {places}, but its tuples have {width}")
        indices = declarant.indices or tuple(getattr(each, "name", declarant.name) for each in parts[0].subscripts)
        reads = frozenset(resolver.facts.reads)
        return declarant._replace(indices=indices, is_computed=True, parts=parts, value_reads=reads)
