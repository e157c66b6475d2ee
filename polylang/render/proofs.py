"""A proof in LaTeX."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from polylang.expressions.typesetting import escaped, name_latex
from polylang.model.lines import Line
from polylang.proofs.spelling import POWER, PRODUCT, WHOLE, binding, signed, spelled
from polylang.proofs.terms import CYCLIC, GROUP_SUMS, THEOREMS, Term, number

_LONGEST_LINE, _WIDTH = 1500, 110  # in characters of plain text
_JOINTS = {
    ">=": r"\ge",
    "<=": r"\le",
    ">": r"\gt",
    "<": r"\lt",
    "==": "=",
    "!=": r"\ne",
    "and": r"\wedge",
    "or": r"\vee",
}


def _operand(term: Term, least: int, is_last: bool = True) -> str:
    """A fraction holds together, unless it is a base. A sum's sign reaches as far as the product that follows."""
    is_a_fraction = term.kind == "/" or (term.number or 0) > 0
    is_open = term.kind in GROUP_SUMS and (least == WHOLE or not is_last)
    is_loose = binding(term) < least and not (is_a_fraction and least < WHOLE)
    return rf"\left({term_latex(term)}\right)" if is_open or is_loose else term_latex(term)


def _product(parts: Sequence[Term]) -> str:
    factors = [_operand(part, POWER, i + 1 == len(parts)) for i, part in enumerate(parts)]
    return factors[0] + "".join((r" \cdot " if x[0].isdigit() else r" \, ") + x for x in factors[1:])


def term_latex(term: Term) -> str:
    kind, parts = term.kind, term.parts
    if (q := term.number) is not None:
        return str(q) if q.q == 1 else "-" * (q < 0) + rf"\frac{{{abs(q.p)}}}{{{q.q}}}"
    if not parts:
        return name_latex(term.name or spelled(term))
    if kind in ("+", "-"):
        pieces = (f"{sign} {_operand(part, PRODUCT)}" for sign, part in map(signed, parts if kind == "+" else [term]))
        return " ".join(pieces).removeprefix("+ ")
    if kind in GROUP_SUMS:
        word, names = "cyc" if kind == CYCLIC else "sym", ", ".join(map(term_latex, parts[1:]))
        return rf"\sum_{{\mathrm{{{word}}}\,({names})}} {_operand(parts[0], PRODUCT)}"
    if kind == "*":
        return _product(parts)
    first, *others = texts = list(map(term_latex, parts))
    if kind in ("/", "^", "root", "abs", *THEOREMS):
        index = f"[{others[0]}]" if kind == "root" and parts[1] != number(2) else ""
        shapes = {"root": rf"\sqrt{index}{{{first}}}", "abs": rf"\left|{first}\right|"}
        if kind in ("/", "^"):
            return (
                rf"\frac{{{first}}}{{{others[0]}}}"
                if kind == "/"
                else f"{{{_operand(parts[0], WHOLE)}}}^{{{others[0]}}}"
            )
        return shapes.get(kind, first)
    if kind in ("min", "max"):
        return rf"\{kind}\left({', '.join(texts)}\right)"
    if kind in ("and", "or"):
        texts = [rf"\left({text}\right)" for text in texts]
    return f" {_JOINTS[kind]} ".join(texts) if kind in _JOINTS else escaped(spelled(term))


def latex_lines(lines: Sequence[Line]) -> Iterator[str]:
    """A long line breaks between its words and terms."""
    for line in lines:
        indent = r"\quad " * (line.depth + 1)
        if len(str(line)) > _LONGEST_LINE:
            yield indent + escaped(f"a step of {len(str(line)):,} characters, which is in .proof")
            continue
        row, width = indent, 0
        for word in line.words:
            size = len(word if isinstance(word, str) else spelled(word))
            if width and width + size > _WIDTH and size > 2:
                yield row
                row, width = indent + r"\qquad ", 0
            row, width = row + (escaped(word) if isinstance(word, str) else f"{{{term_latex(word)}}}"), width + size
        yield row
