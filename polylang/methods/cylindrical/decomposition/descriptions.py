"""Short formulas for the parts of a tree. They are learned from samples, and then checked on every cell."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Set
from itertools import combinations

from polylang.algebra.polynomials.irreducible import Factor, all_factors
from polylang.algebra.polynomials.sentences import Formula, negated
from polylang.errors import Refusal
from polylang.execution import progress
from polylang.methods.cylindrical.decomposition.cells import Verdict
from polylang.methods.cylindrical.decomposition.decision import decided
from polylang.methods.cylindrical.decomposition.samples import Sample
from polylang.methods.cylindrical.decomposition.trees import Survey, Tree, bounds_in, looked_up
from polylang.methods.cylindrical.logic.learning import Feature, Learner, length
from polylang.methods.cylindrical.logic.ordering import in_turn

Choices = frozenset[Hashable]
"""The labels that a point may be given. With none, it does not matter what the formulas say there."""

_FEW_MISTAKES = 40


class _Enough(Exception):
    """A check has found mistakes enough to learn from."""


def _more_factors(factors: Set[Factor]) -> Iterator[set[Factor]]:
    """Derivatives tell the roots of a polynomial apart, by Thom's lemma, once their projections are there too."""
    known, fresh = set(factors), set(factors)
    while fresh:
        while fresh := all_factors(f.polynomial.derivative(f.level) for f in fresh) - known:
            known |= fresh
            yield fresh
        fresh = {g for f in known for g in (*f.leading, *f.trailing, *f.discriminant)}
        yield fresh - known
        fresh |= {g for p, q in combinations(sorted(known), 2) if p.level == q.level for g in p.resultant(q)}
        fresh -= known
        known |= fresh
        yield fresh


class Describer:
    """`choices` gives the labels that may stand for each of the tree's."""

    def __init__(
        self,
        survey: Callable[..., Survey],
        tree: Tree,
        choices: Callable[[Hashable], Choices],
        hints: Iterable[Feature],
    ) -> None:
        self._survey, self._tree, self._choices = survey, tree, choices
        shape = survey(self._judge)
        self._level, ring = shape.origin.level, shape.origin.ring
        factors = bounds_in(tree) | all_factors(map(ring.gen, range(self._level, shape.depth)))
        self._features = {*hints, *((factor,) for factor in factors)}
        self._supply, self._pool = _more_factors(bounds_in(tree)), set[Factor]()
        self._rows: dict[Sample, Choices] = {}
        self._formulas: Mapping[Hashable, Formula] = {}
        self._mistakes = 0
        self.reasons: Set[Factor] = frozenset()
        """Of the last check, in the origin's variables."""
        self.uses: set[tuple[Hashable, Hashable]] = set()
        """Each label with those of the tree that it stands for somewhere."""

    def _judge(self, sample: Sample) -> Verdict[bool]:
        own = looked_up(self._tree, sample, self._level)
        if not self._choices(own.label):
            return Verdict(True, own.reasons)
        verdicts = {label: decided(formula, sample) for label, formula in self._formulas.items()}
        claimed = [label for label, verdict in verdicts.items() if verdict.label]
        self._rows[sample] = self._choices(own.label)
        if len(claimed) == 1 and claimed[0] in self._rows[sample]:
            self.uses.add((claimed[0], own.label))
        elif self._formulas:
            self._mistakes += 1
            if self._mistakes > _FEW_MISTAKES:
                raise _Enough
        return Verdict(True, set(own.reasons).union(*(verdict.reasons for verdict in verdicts.values())))

    def _is_right(self, skips_sections: bool) -> bool:
        self._mistakes, self.uses = 0, set()
        try:
            self.reasons = self._survey(self._judge, skips_sections).whole().reasons
        except _Enough:
            return False
        return not self._mistakes

    def _classes(self) -> dict[tuple[int, ...], list[Sample]]:
        """The samples by their signs."""
        classes: dict[tuple[int, ...], list[Sample]] = {}
        features = sorted(self._features)
        for sample in self._rows:
            classes.setdefault(tuple(math.prod(map(sample.sign, f)) for f in features), []).append(sample)
        return classes

    def _common(self, samples: Iterable[Sample]) -> Choices:
        return frozenset.intersection(*(self._rows[sample] for sample in samples))

    def _tell_apart(self, clashes: Sequence[list[Sample]]) -> None:
        """With the shortest further polynomials that part samples which have the same signs and no common label."""

        def parts(factor: Factor) -> bool:
            pairs = (pair for samples in clashes for pair in combinations(samples, 2))
            return any(self._rows[a] != self._rows[b] and a.sign(factor) != b.sign(factor) for a, b in pairs)

        while not (helpful := [f for f in sorted(self._pool, key=lambda f: (length((f,)), f)) if parts(f)]):
            if (more := next(self._supply, None)) is None:
                raise Refusal("no polynomial tells two cells apart")
            self._pool |= {factor for factor in more if factor.level >= self._level}
        self._features.update((factor,) for factor in helpful[:_FEW_MISTAKES])

    def _table(self) -> tuple[Learner, list[Choices]]:
        classes = self._classes()
        while clashes := [samples for samples in classes.values() if not self._common(samples)]:
            self._tell_apart(clashes)
            classes = self._classes()
        columns = {
            feature: [sum(1 << row for row, signs in enumerate(classes) if signs[i] == sign) for sign in (-1, 0, 1)]
            for i, feature in enumerate(sorted(self._features))
        }
        return Learner(columns), list(map(self._common, classes.values()))

    def _learn(self, labels: Sequence[Hashable]) -> None:
        """Each label gets the samples that no later one can take, and any others that keep its formula short."""
        learner, rows = self._table()
        allowed = [sum(1 << i for i, choices in enumerate(rows) if label in choices) for label in labels]
        everything = left = (1 << len(rows)) - 1
        formulas: dict[Hashable, Formula] = {}
        for i, label in enumerate(labels):
            if i == len(labels) - 1 == 1:
                formulas[label] = negated(formulas[labels[0]])
                break
            needed = left
            for later in allowed[i + 1 :]:
                needed &= ~later
            formulas[label] = learner.learned(needed, everything & ~(left & allowed[i]))
            left &= ~learner.points(formulas[label])
        self._formulas = {label: in_turn(formula) for label, formula in formulas.items()}

    def described(self, labels: Sequence[Hashable]) -> Mapping[Hashable, Formula]:
        """At every point just one of the formulas holds, and its label is among the choices there.

        The labels that come first are favoured.
        """
        progress.stage("simplifying")
        self._is_right(skips_sections=False)
        while True:
            self._learn(labels)
            if self._is_right(skips_sections=True) and self._is_right(skips_sections=False):
                return self._formulas
