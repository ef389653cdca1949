"""Checks a model: its declarations, its objective, its constraints and its checks."""

from collections import Counter

from deckrun.basics.wording import counted, folded
from deckrun.language.expression_tree import Domain, Form, Term
from deckrun.language.model import DATA_TYPES, Check, Constraint, Declarant, Model
from deckrun.language.outline import RunOutline
from deckrun.language.parser import Node, Statement, rule_of
from deckrun.language.resolution.definitions import Definitions
from deckrun.language.resolution.domains import resolve_condition, resolve_domain
from deckrun.language.resolution.expressions import ExpressionResolver
from deckrun.language.resolution.piecewise import without_switches
from deckrun.language.resolution.texts import resolve_print


def check_model(run: RunOutline, definitions: Definitions) -> Model:
    """Return a run's declarations, objective and constraints, and log their errors."""
    names, log = definitions.names, definitions.log
    model = Model({}, {}, {}, Constraint("", Form(()), "MINIMIZE", Domain(), frozenset(), run.model.head[0].at), (), ())
    for name, declared in names.declared.items():
        if declared.type != "index" and not log.is_full:
            definition, facts = definitions.resolve(name, declared.at)
            if isinstance(definition, Declarant) and facts.is_sound and name not in names.doubtful:
                others = model.reports if declared.type == "report" else model.variables
                (model.data if declared.type in DATA_TYPES else others)[name] = definition
    objectives, constraints, checks, prints = [], [], [], []
    for statement in run.model.statements:
        tree, resolver = statement.tree, ExpressionResolver(statement, definitions)
        if log.is_full:
            break
        if rule_of(tree) == "Constraint":
            constraint = resolve_constraint(tree, resolver)
            if resolver.facts.is_sound:
                constraints.append(constraint)
        elif rule_of(tree) == "Objective":
            objectives.append(resolve_objective(statement, resolver))
        elif rule_of(tree) == "Check":
            check = resolve_check(statement, resolver)
            if resolver.facts.is_sound:
                checks.append(check)
        elif rule_of(tree) == "Print":
            printing = resolve_print(resolver, tree)
            if resolver.facts.is_sound:
                prints.append(printing)
    for extra in objectives[1:]:
        log.error(extra.at, "a run has one objective, and this is another; remove it, or state it in a POST")
    return model._replace(
        objective=objectives[0] if objectives else model.objective,
        constraints=_numbered(constraints),
        checks=tuple(each for each in checks if not each.reads_solution),
        checks_of_solutions=tuple(each for each in checks if each.reads_solution),
        prints=tuple(prints),
    )


def _numbered(constraints: list[Constraint]) -> tuple[Constraint, ...]:
    totals, seen = Counter(folded(each.identification) for each in constraints), Counter[str]()
    for number, constraint in enumerate(constraints):
        if totals[key := folded(constraint.identification)] > 1:
            constraints[number] = constraint._replace(occurrence=seen[key])
            seen[key] += 1
    return tuple(constraints)


def check_rows_read(model: Model, definitions: Definitions) -> None:
    """Log an error for each `dual` or `activity` that has not as many subscripts as its constraint."""
    for name, count in definitions.names.rows_read:
        counts = [len(c.domain.indices) for c in model.constraints if folded(c.identification) == folded(name.text)]
        if counts and count not in counts and folded(name.text) not in definitions.names.added:
            message = f"the rows of {{{name.text}}} have {counted(counts[0], 'subscript')}, but here there are {count}"
            definitions.log.error(name.at, message)


def resolve_check(statement: Statement, resolver: ExpressionResolver) -> Check:
    """Return a check, which may read the solution."""
    tree, (head, title, *_), facts = statement.tree, statement.tokens, resolver.facts
    resolver.reads_results = True
    domain = resolve_domain(resolver, tree.domain) if tree.domain else Domain()
    condition = resolve_condition(resolver, tree.condition)
    reads_solution = facts.reads_solution or any(token.kind == "STATUS" for token in statement.tokens)
    return Check(title.text, condition, domain, frozenset(facts.reads), head.at, reads_solution)


def resolve_objective(statement: Statement, resolver: ExpressionResolver) -> Constraint:
    """Return the objective of a model or of a step. A faulty one has no terms."""
    tree, head, resolver.takes_reports = statement.tree, statement.tokens[0], True
    terms, title = resolver.form(tree.form), statement.tokens[1].text if tree.identification else ""
    form, reads = Form(terms if resolver.facts.is_sound else ()), frozenset(resolver.facts.reads)
    return Constraint(title, form, head.text, Domain(), reads, head.at)


def resolve_constraint(tree: Node, resolver: ExpressionResolver) -> Constraint:
    """Return a constraint of a model, or one that a step adds."""
    head, resolver.takes_reports = resolver.token(tree), True
    domain = resolve_domain(resolver, tree.domain, may_switch=True) if tree.domain else Domain()
    domain, switch = without_switches(resolver, domain, tree.domain)
    relation, limits = tree.relation, None
    if not tree.second:
        form = Form(resolver.form(tree.left) + resolver.form(tree.right, -1))
    elif tree.second != tree.relation or relation == "=":
        advice = "a row with two limits has `<=` twice or `>=` twice; any other relation is a constraint of its own"
        form = Form(())
        resolver.fault(resolver.token(tree.limit, -1).at, f"{advice}, which begins with an identification")
    else:
        left, right = (resolver.real(side, "a limit of a row with two limits") for side in (tree.left, tree.limit))
        form, limits = Form(resolver.form(tree.right)), (left, right) if relation == "<=" else (right, left)
        relation = "between"
    if switch:
        form = Form((*form.terms, Term(-1, None, switch, switch.at)))
    reads = frozenset(resolver.facts.reads)
    return Constraint(head.text, form, relation, domain, reads, head.at, resolver.names.card_at(head.at), limits)
