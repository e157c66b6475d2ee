"""Derivations as JSON, which is version 3 of the format, and the check of a file of any version."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields
from typing import Any

from flint import fmpq

from polylang.errors import Source
from polylang.proofs import comparisons, files, logic, symmetric, terms
from polylang.proofs.boxes import Cut, Node, Tree, Unbounded, just_below
from polylang.proofs.files import rational, require
from polylang.proofs.goals import Derivation, Statement, Step, Trusted
from polylang.proofs.identity import Certificate, Invalid, verify
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import COMPARISONS, FUNCTIONS, GROUP_SUMS, SYMMETRIC, THEOREMS, Term
from polylang.proofs.text import statement

VERSION = 3
_GRID = 10**15  # of a bound that is not exact

_RULES: tuple[type[Step], ...] = (
    logic.Lemma,
    logic.Order,
    logic.Substitution,
    logic.Cases,
    logic.Each,
    logic.Supposition,
    logic.Continuity,
    comparisons.Identity,
    comparisons.Power,
    comparisons.Holder,
    comparisons.Means,
    comparisons.WeightedMeans,
    comparisons.Squares,
    symmetric.Border,
    Tree,
    Trusted,
)
_HIGHEST_EXPONENT, _MOST_VARIABLES, _ANY_NUMBER = 10_000, 1000, 10**9
# For each kind, the least and the most parts.
_EXPRESSIONS = {
    **dict.fromkeys(("+", "min", "max"), (1, _ANY_NUMBER)),
    **dict.fromkeys(("*", *GROUP_SUMS), (2, _ANY_NUMBER)),
    **dict.fromkeys(("-", "abs", *FUNCTIONS, *THEOREMS), (1, 1)),
    "pi": (0, 0),
    **dict.fromkeys(("/", "^", "root"), (2, 2)),
}
_RELATIONS = {**dict.fromkeys(COMPARISONS, (2, 2)), "integer": (1, 1), "range": (3, 3), "in": (1, _ANY_NUMBER)}


def _written(value: Any) -> Any:
    if isinstance(value, Term):
        return value.name or (str(value.number) if value.number is not None else [value.kind, *_written(value.parts)])
    if isinstance(value, Certificate):
        return files.identity_data(value)
    if isinstance(value, Cut):
        return {"cut": value.name, "at": str(value.at)}
    return list(map(_written, value)) if isinstance(value, tuple) else str(value) if isinstance(value, fmpq) else value


def _bound(claim: Term) -> fmpq:
    """As in version 1: at most the claim's right side, negated for `<=`, if that is a constant. Otherwise 0."""
    if claim.kind not in COMPARISONS[:4] or claim.parts[1].names:
        return fmpq(0)
    try:
        return just_below(claim.parts[1] if claim.kind[0] == ">" else -claim.parts[1], fmpq(1, _GRID))
    except Unbounded:
        return fmpq(0)


def _theorem(derivation: Derivation) -> dict[str, Any]:
    stated = {key: _written(value) for key, value in derivation.statement._asdict().items()}
    steps = [
        {"rule": step.rule, **{key: _written(value) for key, value in vars(step).items()}} for step in derivation.steps
    ]
    return {"statement": stated, "steps": steps}


def to_json(*theorems: Derivation) -> str:
    bound = _bound(claim := theorems[0].statement.claim)
    if not claim.is_polynomial and bound.q > _GRID:
        bound = fmpq((bound * _GRID).floor(), _GRID)
    head = {"format": files.FORMAT, "version": VERSION, "bound": str(bound)}
    return files.sealed({**head, "theorems": list(map(_theorem, theorems))})


def _line(data: Any) -> str:
    require(type(data) is str and data.isprintable(), "a text is not one line")
    return str(data)


def _name(data: Any) -> str:
    require(files.NAME.fullmatch(data), "a variable's name is not a name")
    return str(data)


def _list(read: Callable[[Any], Any]) -> Callable[[Any], tuple[Any, ...]]:
    def read_all(data: Any) -> tuple[Any, ...]:
        return tuple(map(read, _of_type(list)(data)))

    return read_all


def _of_type(kind: type) -> Callable[[Any], Any]:
    def read(data: Any) -> Any:
        require(type(data) is kind, "a part is of the wrong kind")
        return data

    return read


def _exponent(data: Any) -> int:
    require(type(data) is int and 0 < data <= _HIGHEST_EXPONENT, "an exponent or an index is out of range")
    return int(data)


def _operation(data: Any, sizes: dict[str, tuple[int, int]]) -> Term:
    kind, *parts = _of_type(list)(data)
    require(kind in sizes and sizes[kind][0] <= len(parts) <= sizes[kind][1], "a term is of no known kind")
    return Term(kind, map(_expression, parts))


def _expression(data: Any) -> Term:
    if isinstance(data, str):
        return terms.named(data) if files.NAME.fullmatch(data) else terms.number(rational(data))
    term = _operation(data, _EXPRESSIONS)
    if term.kind in GROUP_SUMS:
        names = {x.name for x in term.parts[1:]} - {""}
        is_small = term.kind != SYMMETRIC or len(names) <= terms.MOST_PERMUTED
        require(len(names) == len(term.parts) - 1 and is_small, "a sum is not over a few distinct variables")
    elif term.kind == "root":
        index = term.parts[1].number
        _exponent(int(index) if index is not None and index.q == 1 else None)
    elif term.kind == "^" and (exponent := term.parts[1].number):
        _exponent(int(max(abs(exponent.p), exponent.q)))
    return term


def _formula(data: Any) -> Term:
    kind, *parts = _of_type(list)(data)
    if kind in ("and", "or"):
        return Term(kind, map(_formula, parts))
    if kind == ">>":
        return Term(kind, (_operation(row, {"row": (len(parts), len(parts))}) for row in parts))
    formula = _operation(data, _RELATIONS)
    ends = [end.number for end in formula.parts[1:]] if kind == "range" else []
    require(all(end is not None and end.q == 1 for end in ends), "the end of a range is not an integer")
    return formula


def _optional_formula(data: Any) -> Term | None:
    return None if data is None else _formula(data)


def _node(data: Any) -> Node:
    return Cut(_name(data["cut"]), rational(data["at"])) if isinstance(data, dict) else _list(rational)(data)


_FIELDS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("claim", "formula"), _formula),
    **dict.fromkeys(("hypotheses", "facts", "premises"), _list(_formula)),
    **dict.fromkeys(("names", "old", "new"), _list(_name)),
    **dict.fromkeys(("images", "values", "bases", "weights"), _list(_expression)),
    **dict.fromkeys(("lows", "highs"), _list(rational)),
    "remaining": _optional_formula,
    "group": _of_type(str),
    "tool": _line,
    "is_lower": _of_type(bool),
    "exponent": _exponent,
    "certificate": files.identity_from,
    "nodes": _list(_node),
}
"""Any other is an expression."""


def _parts(data: Any, keys: list[str]) -> dict[str, Any]:
    return {key: (_FIELDS.get(key) or _expression)(data[key]) for key in keys}


def _step(data: Any) -> Step:
    rule: Any = {each.rule: each for each in _RULES}[data["rule"]]
    step: Step = rule(**_parts(data, [each.name for each in fields(rule)]))
    return step


def _derivation(data: Any) -> Derivation:
    try:
        stated = Statement(**_parts(data["statement"], list(Statement._fields)))
        steps = _list(_step)(data["steps"])
    except (LookupError, TypeError, ValueError, AttributeError):
        raise Invalid(files.MISSING) from None
    used = {x for formula in (*stated.hypotheses, stated.claim) for x in formula.names}
    require(len({*stated.names}) == len(stated.names) <= _MOST_VARIABLES, "the variables repeat, or are too many")
    require(used <= {*stated.names}, "the statement has a name that is not one of its variables")
    return Derivation(stated, steps)


def from_json(source: Source) -> list[Derivation] | list[Certificate]:
    """Raises `InputError` if it is no certificate, and `Invalid` if it is a broken or altered one."""
    data = files.loaded(source)
    if not isinstance(data, dict) or data.get("format") != files.FORMAT or data.get("version") not in (2, VERSION):
        return files.identities_in(data, source)
    files.check_seal(data, source.name, files.FORMAT, data["version"])
    theorems = list(_list(_derivation)([data] if data["version"] == 2 else data.get("theorems")))
    require(theorems, "it has no theorem")
    require(rational(data.get("bound")) <= _bound(theorems[0].statement.claim), "its bound is more than it proves")
    return theorems


def _verdict(theorem: Derivation | Certificate) -> str:
    if isinstance(theorem, Certificate):
        verify(theorem)
        return statement(theorem)
    trusted = [(step.tool, goal) for step, goal, _ in theorem.replayed() if isinstance(step, Trusted)]
    return str(theorem.statement) + "".join(f"\ntrusting {tool} for: {spelled(goal.claim)}" for tool, goal in trusted)


def checked(source: Source) -> list[str]:
    """The statements that a file proves, each with the steps that it trusts. Raises `Invalid` if it fails."""
    try:
        return list(map(_verdict, from_json(source)))
    except RecursionError:
        raise Invalid("the file nests too deeply") from None
