"""The parts of a decomposed space as formulas of the language."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple

from polylang.algebra.polynomials import sentences as logic
from polylang.expressions.expression import Expression
from polylang.expressions.formulas import FALSE, TRUE, Formula
from polylang.expressions.rules import named_number
from polylang.methods.cylindrical.branches import branch_of
from polylang.methods.cylindrical.decomposition.descriptions import Choices, Describer
from polylang.methods.cylindrical.decomposition.samples import Bound
from polylang.methods.cylindrical.decomposition.trees import Tree, labels_in, stacked
from polylang.methods.cylindrical.lines import runs, slices_of
from polylang.methods.cylindrical.logic.simplification import simplified
from polylang.methods.cylindrical.space import Space
from polylang.methods.cylindrical.writing import Writer
from polylang.model.cases import Stretch
from polylang.model.stretches import in_stretches


class Regions(NamedTuple):
    formulas: Mapping[Hashable, Formula]
    uses: Iterable[tuple[Hashable, Hashable]]
    """Each label with those of the tree that it stands for somewhere."""


def _number(space: Space, bound: Bound | None) -> Expression | None:
    if bound is None:
        return None
    sample = space.origin.child(bound)
    if not any(level < len(space.transcendental) for level in bound.factor.degrees):
        return named_number(sample.exactly(space.origin.level), space.names)
    found = branch_of(space.origin, space.origin, sample)
    space.confirm(found.reasons)
    return Writer(space).branch(found.label)


def _on_a_line(space: Space, tree: Tree, choices: Callable[[Hashable], Choices], labels: Sequence[Hashable]) -> Regions:
    """A slice takes a label that it shares with a neighbour, if it can."""
    slices = slices_of(tree)
    options = [[label for label in labels if label in choices(each.tree)] for each in slices]
    chosen = []
    for i, own in enumerate(options):
        near = [others[0] for others in (*options[max(i - 1, 0) : i], *options[i + 1 : i + 2])]
        chosen.append(next((label for label in own if label in near), own[0]))
    line = stacked([each._replace(tree=labels.index(label)) for each, label in zip(slices, chosen, strict=True)])
    formulas = {}
    for i, label in enumerate(labels):
        found = [Stretch(_number(space, a), b, _number(space, c), d) for a, b, c, d in runs(line, i.__eq__)]
        formulas[label] = in_stretches(space.meanings[-1], found)
    return Regions(formulas, [(label, each.tree) for label, each in zip(chosen, slices, strict=True)])


def regions(
    space: Space, tree: Tree, choices: Callable[[Hashable], Choices], labels: Sequence[Hashable], source: logic.Formula
) -> Regions:
    """A formula for each label. The polynomials of the `source` are tried too, being those that the user knows."""
    if space.is_a_line:
        return _on_a_line(space, tree, choices, labels)
    own_labels = [each for each in labels_in(tree) if choices(each)]
    for first in (label for label in labels if all(label in choices(each) for each in own_labels)):
        return Regions({label: TRUE if label == first else FALSE for label in labels}, [(first, x) for x in own_labels])
    own = (each for each in logic.atoms_in(source) if each.variables <= set(space.positions))
    hints = [hint.factors for each in own for hint in logic.atoms_in(space.arranged(each))]
    describer = Describer(space.survey, tree, choices, hints)
    formulas = describer.described(labels)
    space.confirm(describer.reasons)
    return Regions(
        {label: Writer(space).formula(simplified(each, {})) for label, each in formulas.items()}, describer.uses
    )
