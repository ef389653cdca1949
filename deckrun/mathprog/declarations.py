"""Writes each statement of a model as statements of a deck."""

from collections.abc import Iterator

from deckrun.mathprog import code
from deckrun.mathprog.ampl.assignments import assignment_of
from deckrun.mathprog.code import TEST, Code, Domain, Scope, aggregate, binary
from deckrun.mathprog.context import Context
from deckrun.mathprog.data import Given
from deckrun.mathprog.formulas import Formulas
from deckrun.mathprog.names import quoted
from deckrun.mathprog.portions import value_text
from deckrun.mathprog.prints import print_statements
from deckrun.mathprog.tree import SENSES, Expression, NotCarried, Statement


def deck_statements(context: Context, statement: Statement) -> list[str]:
    """Raises Fault."""
    context.statement, context.pending, context.read = statement, [], set()
    if statement.kind == "output":
        written = list(print_statements(context, statement))
        return [*context.pending, *written]
    if statement.kind in ("let", "loop"):
        context.assignments[statement] = assignment_of(context, statement)
        return context.pending
    writer = _Writer(context, statement)
    kinds = {"set": writer.of_set, "param": writer.of_parameter, "var": writer.of_variable}
    kinds |= {
        "constraint": writer.of_constraint,
        "check": writer.of_check,
        **dict.fromkeys(SENSES, writer.of_objective),
    }
    written = list(kinds[statement.kind]())
    return [*context.pending, *written]


class _Writer:
    def __init__(self, context: Context, statement: Statement) -> None:
        self._context, self._statement = context, statement
        formulas = Formulas(context)
        self._value, self._condition, self._sets = formulas.value, formulas.condition, formulas.sets
        self._ampl, self._scope = formulas.ampl, Scope()
        for indexing in (*statement.outer, statement.indexing):
            self._scope = self._sets.enter(indexing, self._scope)[0]
        self._domain = self._scope.around
        self._name = context.names[statement] if statement.name else ""
        self._given = context.data.get(statement.name)

    def of_set(self) -> Iterator[str]:
        statement, name, scope, sets = self._statement, self._name, self._scope, self._sets
        if statement.reads_solution:
            raise NotCarried(statement.at, "a set that depends on the solution")
        members, supersets = statement.value or statement.default, [each for _, each in statement.limits]
        heading, leading = sets.heading(statement.depth + statement.dimension), self._domain.indices
        constants = sets.constants(members) if members and not self._given else None
        if members is None or (self._given and not leading) or (leading and sets.constants(members) == []):
            domain = sets.members(supersets.pop(0), scope)[0].around if supersets else None
            yield f"set {self._declarant(name, domain) if domain else name + heading};"
            if (members or statement.is_assigned) and not (self._given or (leading and not members)):
                self._context.portions[name] = []
        elif constants is not None and not leading:
            yield f"set {name}{heading};"
            written = self._context.members.written
            self._context.portions[name] = [" ".join(written(each, members.at) for each in key) for key in constants]
        elif self._given:
            yield from self._partly_given(self._given)
        else:
            yield f"set {name}{heading * bool(leading)} = {sets.definition(members, scope, leading)};"
        for superset in supersets:
            own = superset._replace(operator="object", text=statement.name, operands=())
            self._context.statement = Statement("check", "", statement.at, statement.end, dummies=statement.dummies)
            inner, domain = sets.members(own._replace(dimension=len(leading) + own.dimension), Scope())
            places = list(map(Code, domain.indices))
            inner = inner._replace(dummies=dict(zip(statement.indexing.dummies, places)))
            yield _check(f"{name} within", sets.contains(places[len(leading) :], superset, inner), domain)

    def _partly_given(self, given: Given) -> Iterator[str]:
        """The default of an indexed set holds for the subscripts that have no block of data."""
        statement, sets, context, leading = self._statement, self._sets, self._context, self._domain.indices
        assert statement.default
        listed, members = context.names.new(f"{self._name}_listed"), context.names.new(f"{self._name}_given")
        for name, keys in ((listed, given.listed), (members, given.cells)):
            context.portions[name] = [context.members.written_tuple(key, given.at) for key in keys]
        heading = sets.heading(statement.depth + statement.dimension)
        yield f"set {listed}{sets.heading(statement.depth)}, {members}{heading};"
        others = self._scope.where(Code(f"({','.join(leading)}) not in {listed}", TEST))
        yield f"set {self._name}{heading} = {members} union {sets.definition(statement.default, others, leading)};"
        context.portions[self._name] = None

    def of_parameter(self) -> Iterator[str]:
        statement, scope, given = self._statement, self._scope, self._given
        declarant, written = self._declarant(self._name, self._domain), statement.value or statement.default
        if statement.reads_solution:
            if written is None or given or "symbolic" in statement.types:
                raise NotCarried(statement.at, "a name or given data that depend on the solution")
            yield f"report {declarant} = {self._value(written, scope).text};"
            return
        is_whole = statement.types or statement.name in self._context.integers
        type_ = "member" if "symbolic" in statement.types else "integer" if is_whole else "real"
        value = self._value(written, scope).text if written else ""
        context = self._context
        if len({data[statement.name].default if statement.name in data else None for data in context.all_data}) > 1:
            context.defaults[statement.name] = value = context.names.new(f"{self._name}_default")
            yield f"{type_} {value};"
        elif given and given.default is not None:
            value = value_text(context, given, given.default)
        if value and not statement.value and not statement.depth and value[0] not in '0123456789"':
            value = f"({value})"  # words after a scalar's `default` would be read as part of its name
        yield f"{type_} {declarant}{(' = ' if statement.value else ' default ') * bool(value)}{value};"
        yield from self._restrictions(has_all=bool(value or (given and not statement.depth)))

    def _restrictions(self, has_all: bool) -> Iterator[str]:
        statement, scope = self._statement, self._scope
        own = Code(code.subscripted(self._name, map(Code, self._domain.indices)))
        if not has_all:
            scope = scope.where(code.call("given", own))
        tests = [Code(f"0 <= {own.text} <= 1", TEST)] * ("binary" in statement.types)
        for sign, limit in statement.limits:
            if sign == "in":
                place = own._replace(source=limit._replace(operator="object", text=statement.name, operands=()))
                tests.append(self._sets.contains([place], limit, scope))
            else:
                tests.append(binary(own, sign, self._value(limit, scope)))
        if tests:
            yield _check(f"values of {self._name}", code.joined("and", tests), scope.around)

    def of_variable(self) -> Iterator[str]:
        types, bounds = self._statement.types, ""
        if self._statement.value:
            yield f"report {self._declarant(self._name, self._domain)} = {self._body().text};"
            return
        for contribution in self._statement.contributions:
            if contribution.subscripts:
                self._ampl.require_row(contribution)
        for sign, limit in self._statement.limits:
            value = self._value(limit, self._scope).text
            bounds += f" >= {value} <= {value}" if sign == "=" else f" {sign} {value}"
        type_ = "binary" if "binary" in types else "discrete" if types else "continuous"
        yield f"{type_} {self._declarant(self._name, self._domain)}{bounds};"

    def of_constraint(self) -> Iterator[str]:
        statement = self._statement
        assert statement.value
        switch = [self._condition(statement.switch, self._scope)] if statement.switch else []
        yield self._row(self._name, statement.value, statement.limits, self._domain.where(*switch))
        if statement.otherwise:
            yield self._row(f"{self._name} else", *statement.otherwise, self._domain.where(code.negated(switch[0])))

    def _row(self, name: str, body: Expression, limits: list[tuple[str, Expression]], domain: Domain) -> str:
        sides = "".join(f" {sign} {self._value(side, self._scope).text}" for sign, side in limits)
        return f"{quoted(name)} {self._value(body, self._scope).text}{sides}{domain.bracketed}"

    def of_objective(self) -> Iterator[str]:
        """The first element of the first objective is solved for; the other objectives are only reported."""
        statement, domain, body = self._statement, self._domain, self._body()
        if statement is not self._context.objective:
            yield f"report {self._declarant(self._name, domain)} = {body.text};"
            return
        if statement.depth > 1:
            raise NotCarried(statement.at, "a first objective with several subscripts", "keep the one that is meant")
        if statement.depth:
            points = self._context.helper(f"{self._name}_set", "set", f" ={domain.bracketed}")
            first, index = f"first({points})", domain.indices[0]
            body = aggregate("sum", Domain((f"{index} in {points}",)).where(Code(f"{index} = {first}", TEST)), body)
            yield _check(f"{self._name} has an element", Code(f"ord({first}, {points}) = 1"), Domain())
        yield f"{statement.kind.upper()} {quoted(self._name)}: {body.text}"

    def of_check(self) -> Iterator[str]:
        statement = self._statement
        if statement.reads_solution:
            raise NotCarried(statement.at, "a check of the solution", "a report can compute the same")
        assert statement.value
        read = [each for name, each in self._context.objects.items() if name in statement.reads]
        names = [self._context.names[each.name] for each in [each for each in read if each.kind == "param"] or read]
        yield _check(", ".join(names[:3]) or "model", self._condition(statement.value, self._scope), self._domain)

    def _body(self) -> Code:
        assert self._statement.value
        return self._value(self._statement.value, self._scope)

    def _declarant(self, name: str, domain: Domain) -> str:
        return code.subscripted(name, map(Code, domain.indices)) + domain.bracketed


def _check(title: str, condition: Code, domain: Domain) -> str:
    return code.check(quoted(title), condition, domain)
