"""Writes numbers, linear forms and conditions in the deck language."""

import sys
from functools import partial, reduce

from deckrun.basics.diagnostics import Fault
from deckrun.mathprog import code
from deckrun.mathprog.ampl.forms import AmplForms
from deckrun.mathprog.code import POWER, SIGNED, TEST, Code, Scope, aggregate, binary, call, choice
from deckrun.mathprog.context import Context
from deckrun.mathprog.data import constant_of, known_text
from deckrun.mathprog.sets import Sets
from deckrun.mathprog.tree import SENSES, SOLVED_KINDS, Expression, NotCarried, Statement, has_variable, number

_ZERO = Code("0")
_SAME = {name: name for name in ("abs", "ceil", "floor", "exp", "log10", "sqrt", "sin", "cos", "round", "trunc")}
_OF_ONE_ARGUMENT = _SAME | {"log": "ln", "atan": "arctan"}
_NOT_CARRIED = {
    **dict.fromkeys(("Irand224", "Uniform01", "Uniform", "Normal01", "Normal"), "random numbers"),
    **dict.fromkeys(("length", "substr"), "string functions outside a printed text"),
    **dict.fromkeys(("gmtime", "str2time", "time2str"), "functions of the time"),
}
_SUFFIXES_OF_AMPL = {("constraint", ""): ".dual", ("constraint", ".body"): ".val", ("var", ".rc"): ".dual"}
_AS_DATA = "give the values as data"


class Formulas:
    def __init__(self, context: Context) -> None:
        self._context = context
        self.sets = Sets(context, self.value, self.condition)
        self.ampl = AmplForms(context, self.sets, self.value)

    def value(self, expression: Expression, scope: Scope) -> Code:
        return self._value(expression, scope)._replace(source=expression)

    def condition(self, expression: Expression, scope: Scope) -> Code:
        operator, operands = expression.operator, expression.operands
        if operator == "compare":
            if expression.text not in ("=", "<>") and all(map(self._may_be_name, operands)):
                self._context.orders_names_at = expression.at
            return binary(self.value(operands[0], scope), expression.text, self.value(operands[1], scope))
        if operator == "in":
            return self.sets.contains([self.value(each, scope) for each in operands[0].operands], operands[1], scope)
        if operator == "not":
            return code.negated(self.condition(operands[0], scope))
        if operator in ("and", "or"):
            parts = []
            for operand in operands:
                parts.append(self.condition(operand, scope))
                scope = scope.where(parts[-1] if operator == "and" else code.negated(parts[-1]))
            return code.joined(operator, parts)
        if operator in ("within", "apart"):
            inner, domain = self.sets.members(operands[0], scope)
            is_in = self.sets.contains(list(map(Code, domain.indices)), operands[1], inner)
            failing = code.negated(is_in) if operator == "within" else is_in
            return Code(f"count({domain.where(failing).text}) = 0", TEST)
        assert expression.indexing
        inner, domain = self.sets.enter(expression.indexing, scope)
        body = self.condition(operands[0], inner)
        if operator == "exists":
            return Code(f"count({domain.where(body).text}) > 0", TEST)
        return Code(f"count({domain.where(code.negated(body)).text}) = 0", TEST)

    def _value(self, expression: Expression, scope: Scope) -> Code:
        operands, value = expression.operands, partial(self.value, scope=scope)
        match expression.operator:
            case "number":
                return Code(expression.text)
            case "string":
                return Code(self._context.members.written(expression.text, expression.at))
            case "infinity":
                return Code(self._context.helper("Infinity", "real", f" = {sys.float_info.max!r}"))
            case "dummy":
                return scope.dummies[expression.text]
            case "object":
                return self._object(expression, scope)
            case "negative":
                return Code(f"-{value(operands[0]).at_least(POWER)}", SIGNED)
            case "call":
                return self._call(expression, scope)
            case "order":
                return self.ampl.order(expression, scope)
            case "piecewise":
                return self.ampl.piecewise(expression, scope)
            case "to_come":
                return self.ampl.to_come(expression, scope)
            case "if":
                test = self.condition(operands[0], scope)
                scopes = scope.where(test), scope.where(code.negated(test))
                return choice(test, *(self.value(branch, inner) for branch, inner in zip(operands[1:], scopes)))
            case "chain":
                result = value(operands[0])
                for sign, operand in zip(expression.signs, operands[1:]):
                    result = self._apply(result, sign, value(operand), expression.at)
                return result
        assert expression.indexing
        inner, domain = self.sets.enter(expression.indexing, scope)
        return aggregate(expression.operator, domain, self.value(operands[0], inner))

    def _apply(self, left: Code, sign: str, right: Code, at: int) -> Code:
        if sign == "&":
            raise NotCarried(at, "joining strings with `&` outside a printed text", _AS_DATA)
        if sign == "less":
            return call("max", binary(left, "-", right), _ZERO)
        if sign == "mod" and not self._is_never_zero(right.source):
            return choice(binary(right, "=", _ZERO), left, call("mod", left, right))  # there, x mod 0 is x
        return call(sign, left, right) if sign in ("mod", "div") else binary(left, sign, right)

    def _call(self, expression: Expression, scope: Scope) -> Code:
        name, count = expression.text, len(expression.operands)
        if (name, count) == ("length", 1) and self._context.statement.kind == "output":
            return self._length(expression.operands[0], scope)
        if name in _NOT_CARRIED:
            raise NotCarried(expression.at, f"{_NOT_CARRIED[name]} (`{name}`)", _AS_DATA)
        if (name, count) == ("card", 1):
            return Code(f"count({self.sets.members(expression.operands[0], scope)[1].text})")
        arguments = [self.value(each, scope) for each in expression.operands]
        if name in ("min", "max") and count:
            return call(name, *arguments) if count > 1 else arguments[0]
        if name in _OF_ONE_ARGUMENT and count == 1:
            return call(_OF_ONE_ARGUMENT[name], *arguments)
        if (name, count) == ("tan", 1):
            return binary(call("sin", *arguments), "/", call("cos", *arguments))
        if name in ("round", "trunc") and count == 2:
            scale = binary(Code("10"), "^", arguments[1])
            return binary(call(name, binary(arguments[0], "*", scale)), "/", scale)
        if (name, count) == ("atan", 2):
            return _angle(*arguments)
        raise Fault(expression.at, f"MathProg has no function `{name}` of {count} arguments")

    def _length(self, text: Expression, scope: Scope) -> Code:
        if (known := known_text(text, self._context.objects, self._context.all_data)) is not None:
            return Code(str(len(known)))
        if text.signs[:1] == ("&",):
            return reduce(lambda left, right: binary(left, "+", right), (self._length(e, scope) for e in text.operands))
        return call("length", self.value(text, scope))

    def _object(self, expression: Expression, scope: Scope) -> Code:
        declared, suffix, context = self._context.objects[expression.text], expression.signs[0], self._context
        name, subscripts = context.name_of(declared.name), [self.value(each, scope) for each in expression.operands]
        element = Code(code.subscripted(name, subscripts))
        if context.is_ampl:
            suffix = _SUFFIXES_OF_AMPL.get((declared.kind, suffix), suffix)
        if declared.kind == "var" and declared.value and suffix in ("", ".val"):
            context.statement.dummies |= declared.dummies
            return self.value(declared.value, scope.of_element(declared, subscripts))
        if declared.kind == "var" and suffix in (".lb", ".ub"):
            return self._bound(declared, ">=" if suffix == ".lb" else "<=", subscripts, scope, expression.at)
        if declared.kind == "constraint" and suffix in ("", ".val", ".dual"):
            return call("dual" if suffix == ".dual" else "activity", Code(f'"{name}"'), *subscripts)
        if declared.kind == "var" and suffix == ".dual":
            return call("reduced", element)
        if suffix not in ("", ".val") or (declared is context.objective and subscripts):
            raise NotCarried(expression.at, f"`{declared.name}{suffix}`")
        is_output = context.statement.kind == "output"
        if declared.kind in (SOLVED_KINDS if is_output else SENSES) and not context.statement.follows_solve:
            raise Fault(expression.at, f"`{declared.name}` has a value only after `solve`")
        value = Code("objective") if declared is context.objective else element
        if (
            is_output
            and not context.is_ampl
            and declared.kind in SENSES
            and (constant := self._constant_of(declared.value))
        ):
            context.statement.dummies |= declared.dummies
            inner = scope.of_element(declared, subscripts)
            return binary(value, "-", self.value(constant, inner))  # glpsol prints an objective without it
        return value

    def _constant_of(self, form: Expression | None) -> Expression | None:
        """What is left of a linear form where all its variables are 0."""
        if form is None or not has_variable(form, self._context.objects):
            return None if form is None or constant_of(form) == 0 else form
        is_choice, zero = form.operator == "if", number(0, form.at)
        parts = [self._constant_of(each) for each in form.operands[is_choice:]] if form.operator != "object" else []
        is_product = form.signs[:1] in (("*",), ("/",))
        if not (all(parts) if is_product else any(parts)):
            return None
        return form._replace(operands=(*form.operands[:is_choice], *(each or zero for each in parts)))

    def _bound(self, variable: Statement, sign: str, subscripts: list[Code], scope: Scope, at: int) -> Code:
        inner = scope.of_element(variable, subscripts)
        for relation, bound in variable.limits:
            if relation in (sign, "="):
                return self.value(bound, inner)
        if "binary" in variable.types:
            raise NotCarried(at, f"the bound that `binary` gives `{variable.name}`", "write 0 or 1")
        infinity = self.value(Expression("infinity", "", at), scope)
        return infinity if sign == "<=" else Code(f"-{infinity.text}", SIGNED)

    def _is_never_zero(self, expression: Expression | None) -> bool:
        if expression is None or expression.operator not in ("number", "object"):
            return False
        if expression.operator == "number":
            return float(expression.text) != 0
        declared = self._context.objects[expression.text]
        limits = [(sign, float(limit.text)) for sign, limit in declared.limits if limit.operator == "number"]
        return declared.kind == "param" and any(sign == ">" or (sign == ">=" and least > 0) for sign, least in limits)

    def _may_be_name(self, expression: Expression) -> bool:
        if expression.operator == "object":
            return "symbolic" in self._context.objects[expression.text].types
        return expression.operator in ("dummy", "string", "if", "order")


def _angle(y: Code, x: Code) -> Code:
    slope, half_turn = call("arctan", binary(y, "/", x)), Code("3.141592653589793")
    turned = choice(binary(y, "<", _ZERO), binary(slope, "-", half_turn), binary(slope, "+", half_turn))
    upright = binary(binary(call("sign", y), "*", half_turn), "/", Code("2"))
    return choice(binary(x, ">", _ZERO), slope, choice(binary(x, "<", _ZERO), turned, upright))
