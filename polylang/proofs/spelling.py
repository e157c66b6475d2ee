"""Terms as text that the language reads back."""

from __future__ import annotations

import re

from polylang.algebra.numbers.notation import root_text, signed_sum, univariate_text
from polylang.proofs.terms import COMPARISONS, FUNCTIONS, GROUP_SUMS, NUMBER, QUANTIFIERS, ROOT_OF, THEOREMS, Term

SUM, PRODUCT, POWER, WHOLE = range(4)
# After a digit, a name such as e1 or _0 would be read as part of the number, and a word reads better after a `*`.
_NEEDS_STAR = re.compile(r"[eE\d_]|\w+\(|\w{3}")


def binding(term: Term) -> int:
    """How tightly its text holds together."""
    if term.kind in THEOREMS:
        return binding(term.parts[0])
    if (q := term.number) is not None:
        return SUM if q < 0 else WHOLE if q.q == 1 else PRODUCT
    return {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}.get(term.kind, WHOLE)


def signed(term: Term) -> tuple[str, Term]:
    """As a part of a sum."""
    return ("-", -term) if term.kind == "-" or (term.number or 0) < 0 else ("+", term)


def _operand(term: Term, least: int) -> str:
    return spelled(term) if binding(term) >= least else f"({spelled(term)})"


def _product(term: Term) -> str:
    first, *others = term.parts
    rest = "*".join(_operand(part, PRODUCT if part.kind == "*" else POWER) for part in others)
    is_adjacent = first.kind == NUMBER and binding(first) == WHOLE and not _NEEDS_STAR.match(rest)
    return _operand(first, PRODUCT) + "*" * (not is_adjacent) + rest


def _formula(term: Term) -> str:
    if term.kind in QUANTIFIERS:
        names = ", ".join(x.text for x in term.parts[1:])
        return f"({f'{term.kind} {names}' if names else 'defined and true'}: {spelled(term.parts[0])})"
    texts = [f"({spelled(part)})" if part.kind in ("and", "or") else spelled(part) for part in term.parts]
    match term.kind:
        case "in":
            return f"{texts[0]} in {{{', '.join(texts[1:])}}}"
        case "range":
            return f"{texts[0]} in {texts[1]}..{texts[2]}"
        case "integer":
            return f"{texts[0]} in -inf..inf"
        case "row":
            return f"[{', '.join(texts)}]"
        case ">>":
            return f"[{', '.join(texts)}] >> 0"
    return f" {term.kind} ".join(texts) or ("true" if term.kind == "and" else "false")


def spelled(term: Term) -> str:
    term.text = term.text or _operation(term)
    return term.text


def _operation(term: Term) -> str:
    kind, parts = term.kind, term.parts
    if kind in THEOREMS:
        return spelled(parts[0])
    if kind in ("+", "-"):
        pieces = map(signed, parts if kind == "+" else [term])
        return signed_sum((sign, _operand(part, PRODUCT)) for sign, part in pieces)
    if kind == "*":
        return _product(term)
    if kind == "/":
        return f"{_operand(parts[0], PRODUCT)}/{_operand(parts[1], POWER)}"
    if kind == "^":
        return f"{_operand(parts[0], WHOLE)}^{_operand(parts[1], WHOLE)}"
    if kind == "root":
        return root_text(spelled(parts[0]), int(parts[1].number or 0))
    if kind in GROUP_SUMS:
        return f"{kind}({spelled(parts[0])}, [{', '.join(x.text for x in parts[1:])}])"
    if kind == ROOT_OF:
        position, *coefficients = (int(part.number or 0) for part in parts)
        return f"root_of({univariate_text(coefficients)}, {position})"
    if kind in ("pi", "all of it"):
        return kind
    if kind in ("abs", "min", "max", *FUNCTIONS):
        return f"{kind}({', '.join(map(spelled, parts))})"
    return f" {kind} ".join(map(spelled, parts)) if kind in COMPARISONS else _formula(term)
