"""Reads the pickles from before the stored form, by turning each old object into the fields of version 1.

`pickle.loads` makes an object before it reads its attributes, and can't exchange it afterwards. So the old name of a
value that users hold stands for today's class, and `complete` fills the blank object in. Every other old name stands
for a `Record`. An old object is only ever read as a table of attributes, and its parts have been converted before it.
"""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable, Mapping
from typing import Any

from polylang.storable import set_state
from polylang.stored.expressions import unknown_in
from polylang.stored.kinds import KINDS, READERS, Fields, tag_of

State = Mapping[str, Any]

# The tags of the old classes that were pickled with a state, or are enumerations. Most are the name in lower case.
_TAGS = {
    "AlgebraicEnclosure": "algebraic enclosure",
    "AssertionFailed": "assertion failed",
    "ClosedForm": "closed form",
    "Deferred": "algebraic",
    "Expanded": "expanded det",
    "FiniteSet": "finite set",
    "InputError": "input error",
    "MatrixShape": "matrix shape",
    "Named": "expression",
    "NotedList": "list",
    "OutOfDomain": "out of domain",
    "PolynomialShape": "polynomial shape",
    "RankBound": "rank bound",
    "RealAlgebraic": "algebraic",
    "Rounded": "expression",
    "SumOfSquares": "sum of squares",
    "TooLarge": "too large",
    "UndefinedValue": "undefined value",
    "UnknownName": "unknown name",
    "UnknownPolynomial": "unknown polynomial",
}
# Those that were pickled as calls, with the fields that their arguments are.
_CALLS = {
    "Bound": "numerator denominator",
    "Line": "depth words",
    "Multipliers": "entries note",
    "Stretch": "low has_low high has_high",
    "Term": "kind parts name number",
}


class Record:
    """An old object, or a call of an old function, as inert data: its `arguments`, or its attributes."""

    arguments: Any

    def __new__(cls, *arguments: object) -> Record:
        record = super().__new__(cls)
        record.arguments = arguments
        return record

    def __setstate__(self, state: object) -> None:
        if isinstance(state, dict):
            vars(self).update(state)

    def _call(self) -> None:
        """Old pickles hold these two as bound methods, of which only the owner is read."""

    in_terms_of_value = _call


def _made(tag: str, **fields: Any) -> Any:
    return READERS[tag](**fields)


def stand_in(module: str, name: str) -> type:
    """What an old name stands for."""
    tag = _TAGS.get(name, name.lower())
    if name in _CALLS:

        def make(cls: type, *arguments: object) -> Any:
            return _made(tag, **dict(zip(_CALLS[name].split(), arguments, strict=True)))

        return type(name, (), {"__new__": make})
    is_held = tag in KINDS and module != "syntax.tree" and name not in ("Constraint", "Query")
    return KINDS[tag].cls if is_held else Record


class _Unpacker(pickle.Unpickler):
    """For the pickles that old numbers held inside them. Their arrays are not needed, so NumPy is not loaded."""

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("polylang.") and name == "Relation":
            return stand_in(module, name)
        return Record if module.partition(".")[0] in ("polylang", "numpy") else super().find_class(module, name)


def _unpacked(data: Any) -> Any:
    return _Unpacker(io.BytesIO(data)).load() if isinstance(data, bytes) else data


def _once(record: Any, convert: Callable[[State], Any]) -> Any:
    """A part that several values share is converted once."""
    if "converted" not in vars(record):
        vars(record)["converted"] = convert(vars(record))
    return vars(record)["converted"]


def _attributes(tag: str, state: State) -> Fields:
    """A field that the release had not got yet is left to its default."""
    label = {"label": state["label"]} if "label" in state else {}
    return {name: state[name] for name in KINDS[tag].attributes if name in state} | label


def _root(old: Any) -> Any:
    """A rational and None stay as they are."""

    def convert(state: State) -> Any:
        isolating, narrowed = state["isolating"], state["_interval"]
        return _made("isolated root", polynomial=state["polynomial"], isolating=isolating, narrowed=narrowed)

    return _once(old, convert) if hasattr(old, "__dict__") else old


def _polynomial(call: Any) -> Any:
    """The function that made it may still exist, and then has been called."""
    if not isinstance(call, Record):
        return call
    variables, terms = call.arguments
    return _made("polynomial", variables=variables, terms=terms)


def _critical_points(conjugates: State) -> Any:
    objective, *equations = map(_polynomial, conjugates["system"].polynomials)
    return _made("critical points", objective=objective, equations=tuple(equations), seed=0)


def _algebraic(state: State) -> Fields:
    if (generator := _root(state["_theta"])) is None:
        return {"root": state["_rational"]}
    if "_quotient" in state:
        return {"generator": generator, "quotient": state["_quotient"], "root": _root(state.get("_own"))}
    resolve = state["_resolve"]
    if "_functions" in vars(archive := resolve.func.__self__):
        resolve = _once(archive, lambda state: _unpacked(state["_functions"]))[resolve.args[0]]
    points = _once(resolve.func.__self__, _critical_points)
    recipe = _made("coordinate", points=points, value=generator, polynomial=_polynomial(resolve.args[0]))
    return {"generator": generator, "recipe": recipe, "digits": state.get("_digits")}


def _algebraic_enclosure(state: State) -> Fields:
    program, _, sense = _unpacked(state["recipe"]).args
    constraints = tuple(
        _made("constraint", polynomial=_polynomial(c.polynomial), relation=c.relation) for c in program.conditions
    )
    recipe = _made("optimum", objective=_polynomial(program.objective), constraints=constraints, sense=sense, seed=0)
    exact = {"exact": state["_exact"]} if "_exact" in state else {}
    return _attributes("algebraic enclosure", state) | {"recipe": recipe} | exact


def _applied(name: str, atom: State) -> Any:
    kind, arguments, rule = atom["kind"], atom["arguments"], atom.get("rule")
    match kind:
        case "number":
            return _made("algebraic number", value=atom["value"], unknown=unknown_in(name))
        case "root":
            return _made("root", radicand=arguments[0], index=atom["index"])
        case "a Python function":
            return _made("python call", function=atom["box"], arguments=arguments, as_array=bool(atom["index"]))
    if rule is None:
        return _made("call", function=kind, arguments=arguments)
    match kind:
        case "piecewise":
            return _made("piecewise", pieces=rule.pieces, are_disjoint=rule.are_disjoint)
        case "root_of":
            return _made("root_of", coefficients=rule.coefficients, position=rule.position, unknown=unknown_in(name))
        case "det":
            return _made("det", rows=rule.rows)
    return _made("inexact number", value=float(rule.bounds) if kind == "an estimate" else rule.bounds)


def _atom(name: str, atom: Any) -> Any:
    return _made("variable", name=name) if atom.kind == "variable" else _once(atom, lambda old: _applied(name, old))


def _expression(state: State) -> Fields:
    atoms = {name: _atom(name, atom) for name, atom in state["atoms"].items()}
    monomials = tuple(
        _made("product", operands=[atoms[name] for name, _ in monomial], powers=[power for _, power in monomial])
        for monomial in state["terms"]
    )
    value = _made("sum", operands=monomials, weights=state["terms"].values())
    return {"value": value, "cancelled": tuple(atoms.values()), "is_pruned": True, "display": state["display"]}


def _function(state: State) -> Fields:
    definition = state["definition"]
    span = (definition.arguments if isinstance(definition, Record) else definition)[0]
    captured = {name: value for name, value in state["captured"].items() if tag_of(type(value)) or type(value) is str}
    return {"text": span.text, "captured": captured}


def _result(state: State) -> Fields:
    fields = _attributes("result", state)
    if state.get("source") is not None:
        fields["source"] = _made("query", **_attributes("query", vars(state["source"])))
    return fields | ({"multipliers": state["_multipliers"]} if "_multipliers" in state else {})


_CONVERSIONS: dict[str, Callable[[State], Fields]] = {
    "algebraic": _algebraic,
    "algebraic enclosure": _algebraic_enclosure,
    "expression": _expression,
    "function": _function,
    "result": _result,
}


def complete(blank: Any, state: Any) -> None:
    """Make a blank object the value that had this state. That of a class with slots is the second of a pair."""
    state, tag = state[1] if isinstance(state, tuple) else state, tag_of(type(blank))
    assert tag
    if tag == "point":
        fields = {"coordinates": dict(blank), "names": state["_names"].items()}
    else:
        fields = _CONVERSIONS[tag](state) if tag in _CONVERSIONS else _attributes(tag, state)
    value = _made(tag, **fields)
    if type(value) is not type(blank):
        object.__setattr__(blank, "__class__", type(value))
    set_state(blank, object.__getstate__(value))
