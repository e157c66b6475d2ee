"""From many small regions to a few cases: those with one outcome are joined, and each gets a short description."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from polylang.expressions.forms.form import Form, Undefined
from polylang.methods.calculus.parametric.elimination import Outcome
from polylang.methods.calculus.parametric.normal import vanishes
from polylang.methods.calculus.parametric.regions import ANY_SIGN, Region, with_signs
from polylang.methods.calculus.points import Cell
from polylang.methods.calculus.task import Point, Test, is_polynomial

Cube = dict[Form, frozenset[int]]
"""The set on which each form is defined, and has one of its signs."""


class Merged(NamedTuple):
    """The outcome holds on the union of some conjunctions, inside the parameters' domain."""

    outcome: Outcome
    options: list[list[Test]]


def _are_equal(general: object, own: object, region: Region) -> bool:
    if not isinstance(general, Form) or not isinstance(own, Form):
        return general == own
    try:
        return region.defines(general) and vanishes(region.reduced(general) - own, region)
    except Undefined:
        return False


def _holds_there(general: Outcome, own: Outcome, region: Region) -> bool:
    """Whether another region's formulas give this region's own outcome."""

    def shape(outcome: Outcome) -> object:
        return outcome.refusal, outcome.are_infinitely_many, len(outcome.points), list(map(type, outcome.cells))

    def is_same_point(a: Point, b: Point) -> bool:
        return all(_are_equal(x, b[name], region) for name, x in a.items())

    def ends(cells: Sequence[Cell]) -> list[Form | None]:
        return [end for cell in cells for end in ([cell] if isinstance(cell, Form) else cell)]

    if shape(general) != shape(own) or not _are_equal(general.value, own.value, region):
        return False
    if not all(any(is_same_point(a, b) for a in general.points) for b in own.points):
        return False
    pairs = zip(ends(general.cells), ends(own.cells), strict=True)
    return not own.are_infinitely_many or all(_are_equal(a, b, region) for a, b in pairs)


def _tests(cube: Cube) -> list[Test]:
    return [with_signs(f, signs) for f, signs in cube.items()]


def _own_cube(region: Region) -> Cube:
    return {f: frozenset([sign]) for f, sign in region.path}


def _hull(members: Sequence[Region], whole: Region) -> Cube:
    """A cube in their own forms that contains them all. Each form is defined where the earlier tests hold."""
    cube: Cube = {}
    for f in dict.fromkeys(f for member in members for f, _ in member.path):
        signs = frozenset[int]()
        for member in members:
            if signs != ANY_SIGN:
                own = _own_cube(member).get(f)
                signs |= own or (member.possible(member.reduced(f)) if member.defines(f) else ANY_SIGN)
        if signs == ANY_SIGN:
            continue
        if len(members) == 1 or is_polynomial(f) or Region([*whole.facts, *_tests(cube)]).defines(f):
            cube[f] = signs
    return cube


def _misses(cube: Cube, other: Region, whole: Region) -> bool:
    own = _own_cube(other)
    return any(f in own and not own[f] & signs for f, signs in cube.items()) or whole.excludes(*_tests(cube | own))


def _shortened(cube: Cube, whole: Region) -> list[Test]:
    """Without the tests that follow from the others, as long as polynomial ones show that all are defined.

    Those come first, so that read from the left, each test is defined where the earlier ones hold.
    """
    tests = sorted(_tests(cube), key=lambda test: not is_polynomial(test.form))
    for test in sorted(tests, key=lambda test: -len(test.form.key)):
        others = [other for other in tests if other != test]
        plain = Region([*whole.facts, *(other for other in others if is_polynomial(other.form))])
        if all(plain.defines(each.form) for each in tests) and whole.excludes(*others, test.negated()):
            tests = others
    return tests


def _described(members: list[Region], outsiders: list[Region], whole: Region) -> list[list[Test]]:
    """Cubes that cover the members and miss the outsiders: one if that does it, and else they grow greedily."""

    def is_pure(some: list[Region]) -> bool:
        cube = _hull(some, whole)
        return all(_misses(cube, other, whole) for other in outsiders)

    clusters = [members] if len(members) == 1 or is_pure(members) else []
    for member in [] if clusters else members:
        if cluster := next((cluster for cluster in clusters if is_pure([*cluster, member])), None):
            cluster.append(member)
        else:
            clusters.append([member])
    return [_shortened(_hull(cluster, whole), whole) for cluster in clusters]


def merged(leaves: Sequence[tuple[Region, Outcome]], whole: Region) -> list[Merged]:
    """The leaves are disjoint, and cover the whole. Those with no equation come first, and lend their formulas."""
    groups: list[tuple[Outcome, list[Region]]] = []
    for region, own in sorted(leaves, key=lambda leaf: sum(not sign for _, sign in leaf[0].path)):
        if members := next((members for general, members in groups if _holds_there(general, own, region)), None):
            members.append(region)
        else:
            groups.append((own, [region]))
    return [
        Merged(outcome, _described(members, [region for region, _ in leaves if region not in members], whole))
        for outcome, members in groups
    ]
