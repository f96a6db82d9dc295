"""Reads an entry's text into an expression. Nothing is executed."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Mapping

from dysonq import _limits
from dysonq._errors import DysonqError, brief, located, unknown
from dysonq._problem.expression import FUNCTIONS, TIME, Expression, apply, number

Parameters = Mapping[str, Expression]

BUILT_IN = {"t": TIME, "pi": number(math.pi)}
NAME = r"[^\W\d]\w*"
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?:[ij](?!\w))?"
_TOKEN = re.compile(rf"{_NUMBER}|{NAME}|\*\*|\S")
_MINUS_ONE = number(-1)
_HINTS = {
    **dict.fromkeys(("i", "j", "I"), "The imaginary unit is 1j."),
    **dict.fromkeys(("e", "E"), "Write exp(u) for e^u."),
    **dict.fromkeys(("np", "numpy", "math"), "Write the function alone, as in cos(t)."),
    **dict.fromkeys(("cosh", "sinh"), "Write it with exp."),
    **dict.fromkeys(("asin", "acos", "atan", "sinc"), f"The functions are {', '.join(FUNCTIONS)}."),
    "ln": "Write log.",
}


def entry(value: object, parameters: Parameters | None = None) -> Expression:
    """A number, or an expression in quotes."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, str):
        with located(f"in {brief(value)}"):
            return _Parser(value, {} if parameters is None else parameters).parse()
    if isinstance(value, numbers.Number) and not isinstance(value, bool):
        return number(value)
    raise DysonqError(f"{brief(value)} is not an entry. Give a number or an expression in quotes.")


def real_constant(value: object, parameters: Parameters | None = None) -> float:
    expression = entry(value, parameters)
    if not expression.is_number or expression.value.imag:
        raise DysonqError("it must be a real number that does not depend on t.")
    return expression.value


class _Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(self, text: str, parameters: Parameters) -> None:
        if len(text) > _limits.EXPRESSION_LENGTH:
            raise DysonqError(f"an expression may have {_limits.EXPRESSION_LENGTH:,} characters.")
        self.tokens = _TOKEN.findall(text.replace("\N{MINUS SIGN}", "-"))[::-1]
        self.parameters = parameters
        self.depth = 0

    def parse(self) -> Expression:
        expression = self.sum()
        if self.tokens:
            raise self.unexpected("an operator such as *")
        return expression

    def take(self, *options: str) -> str | None:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in options else None

    def unexpected(self, wanted: str) -> DysonqError:
        found = brief(self.tokens[-1]) if self.tokens else "the end"
        return DysonqError(f"expected {wanted} but found {found}.")

    def descend(self) -> None:
        self.depth += 1
        if self.depth > _limits.EXPRESSION_DEPTH:
            raise DysonqError(f"an expression may be nested {_limits.EXPRESSION_DEPTH} deep.")

    def sum(self) -> Expression:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.product()
            terms.append(term if sign == "+" else apply("product", _MINUS_ONE, term))
        return apply("sum", *terms)

    def product(self) -> Expression:
        depth, result = self.depth, self.signed()
        while symbol := self.take("*", "/", "%"):
            right = self.signed()
            if symbol != "*" and right == number(0):
                raise DysonqError("division by zero.")
            if symbol == "%":
                self.descend()
                result = apply("mod", result, right)
            elif symbol == "*":
                result = apply("product", result, right)
            elif result.is_number and right.is_number:
                result = number(result.value / right.value)
            else:
                result = apply("product", result, apply("power", right, _MINUS_ONE))
        self.depth = depth
        return result

    def signed(self) -> Expression:
        self.descend()
        if sign := self.take("+", "-"):
            result = apply("product", number(1 if sign == "+" else -1), self.signed())
        else:
            result = self.atom()
            if self.take("^", "**"):
                result = apply("power", result, self.signed())
        self.depth -= 1
        return result

    def bracketed(self) -> Expression:
        inner = self.sum()
        if not self.take(")"):
            raise self.unexpected("an operator or ')'")
        return inner

    def atom(self) -> Expression:
        if self.take("("):
            return self.bracketed()
        if not self.tokens or not re.fullmatch(f"{_NUMBER}|{NAME}", self.tokens[-1]):
            raise self.unexpected("a number, a name or '('")
        token = self.tokens.pop()
        if re.fullmatch(_NUMBER, token):
            return number(complex(token.replace("i", "j")))
        if token in BUILT_IN:
            return BUILT_IN[token]
        if token in self.parameters:
            return self.parameters[token]
        if token in _HINTS:
            raise DysonqError(f"unknown name {token!r}. {_HINTS[token]}")
        if self.take("("):
            if token not in FUNCTIONS:
                raise unknown("function", token, FUNCTIONS)
            return apply(token, self.bracketed())
        if token in FUNCTIONS:
            raise self.unexpected(f"'(' after {token}")
        raise unknown("name", token, [*BUILT_IN, *self.parameters])
