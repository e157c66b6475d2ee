"""A quantified angle that stands only in sines and cosines is a point of the unit circle."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.expressions import scalars
from polylang.expressions.calculus import substitute
from polylang.expressions.evaluation import constant_sign, is_constant
from polylang.expressions.expression import Expression, constant, merged_atoms, variable
from polylang.expressions.formulas import (
    All,
    Formula,
    Quantified,
    Sign,
    conjuncts,
    expressions_in,
    leaves,
    mapped,
    negated,
)

_HIGHEST_MULTIPLE = 12


def _without_a_full_turn(body: Formula, name: str) -> Formula:
    """Bounds that leave every direction say nothing of a periodic formula."""
    parts, x = list(conjuncts(body)), variable(name)
    ends: dict[int, Sign] = {}
    for part in (part for part in parts if isinstance(part, Sign) and part.relation in (GE, GT)):
        is_defined_everywhere = not any(e.variables for atom in part.expression.atoms.values() for e in atom.arguments)
        ends |= {s: part for s in (1, -1) if is_defined_everywhere and is_constant(part.expression - x.scaled(s))}
    if len(ends) < 2:
        return body
    spare = ends[1].expression + ends[-1].expression - scalars.named_constant("pi").scaled(2)
    is_full = constant_sign(spare) >= all(end.relation == GT for end in ends.values())
    return All(tuple(part for part in parts if part not in ends.values())) if is_full else body


def _waves(body: Formula, name: str, cosine: Expression, sine: Expression) -> dict[str, Expression]:
    """The sines and cosines of whole multiples, by the addition formulas."""
    images = {}
    for text, atom in merged_atoms(expressions_in(body)).items():
        terms = atom.arguments[0].terms if atom.kind in ("sin", "cos") else {}
        if len(terms) == 1 and (k := terms.get(((name, 1),))) and k.q == 1 and abs(k) <= _HIGHEST_MULTIPLE:
            c, s = constant(1), constant(0)
            for _ in range(abs(int(k.p))):
                c, s = c * cosine - s * sine, s * cosine + c * sine
            images[text] = c if atom.kind == "cos" else s.scaled(1 if k > 0 else -1)
    return images


def _replaced(e: Expression, images: dict[str, Expression], name: str) -> Expression:
    """It keeps the angle only if that is still in it."""
    new = substitute(e, images)
    is_used = name in new.used or any(name in x.used for atom in new.atoms.values() for x in atom.arguments)
    return new if is_used else Expression(new.terms, {x: atom for x, atom in new.atoms.items() if x != name})


def on_circles(quantified: Quantified) -> Quantified:
    if quantified.is_universal:
        inner = on_circles(replace(quantified, is_universal=False, body=negated(quantified.body)))
        return replace(inner, is_universal=True, body=negated(inner.body))
    for name in quantified.names:
        own = (f"the cosine of {name}", f"the sine of {name}")
        cosine, sine = map(variable, own)
        if images := _waves(body := quantified.body, name, cosine, sine):
            body = mapped(_without_a_full_turn(body, name), partial(_replaced, images=images, name=name))
            is_simple = not any(isinstance(leaf, Quantified) for leaf in leaves(body))
            if is_simple and name not in merged_atoms(expressions_in(body)):
                names = (*(x for x in quantified.names if x != name), *own)
                quantified = Quantified(False, names, All((Sign(cosine**2 + sine**2 - constant(1), EQ), body)))
    return quantified
