"""msolve's input: a line of variables, a line with the characteristic, and polynomials with commas between."""

from __future__ import annotations

import math
import re

from polylang.algebra.numbers.notation import signed_sum
from polylang.algebra.polynomials.conditions import EQ
from polylang.errors import InputError, Source
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import Sign
from polylang.formats.flat import flattened
from polylang.formats.scanning import NUMBER, Scanner
from polylang.formats.terms import signed_terms
from polylang.formats.variables import file_query
from polylang.model.query import Query

_TOKEN = re.compile(rf"(?P<skip>\s+|#.*)|(?P<number>{NUMBER})|(?P<name>[^\W\d]\w*(?:\[\d+\])?)|(?P<symbol>\*\*|.)")


class _Scanner(Scanner):
    def check_bare_product(self) -> None:
        if self.starts_a_line():
            raise self.expected("a comma, `+`, `-` or `*` before this line")


def read(source: Source) -> Query:
    scanner = _Scanner(source, _TOKEN)
    declared = [scanner.name()]
    while scanner.accept(",") and scanner.peek().kind == "name":
        if (name := scanner.name()) in declared:
            raise InputError(f"the variable `{name}` is there twice", scanner.peek(-1).span)
        declared.append(name)
    if (token := scanner.take("number", "the characteristic")).text.strip("0"):
        raise InputError("polylang works over the real numbers, so the characteristic must be 0", token.span)
    equations = [scanner.polynomial()]
    while scanner.accept(",") and scanner.peek().kind != "end":
        equations.append(scanner.polynomial())
    scanner.take("end", "`+`, `-` or a comma")
    if unknown := [name for name in scanner.names if name not in declared]:
        raise InputError(f"`{unknown[0]}` is not on the line of variables", scanner.names[unknown[0]])
    return file_query("solve", constant(0), [Sign(e, EQ) for e in equations], declared)


def _line(e: Expression) -> str:
    """With integer coefficients, and a `*` between all factors."""
    return signed_sum(signed_terms(e.scaled(math.lcm(*(int(c.q) for c in e.terms.values())))), gap="")


def write(query: Query) -> str:
    flat = flattened(query, "msolve's format")
    if flat.kind not in ("solve", "find") or flat.matrices or any(relation != EQ for _, relation in flat.signs):
        raise InputError("msolve's format holds equations, with no objective and no inequality", hint="write .pip")
    if not flat.names:
        raise InputError("msolve's format needs a variable")
    return f"{','.join(flat.names)}\n0\n" + (",\n".join(_line(e) for e, _ in flat.signs) or "0") + "\n"
