"""The JSON of the POEMA network's database: its types `polynomial` and `sdp`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from flint import fmpq

from polylang import limits
from polylang.algebra.numbers.notation import Monomial
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.errors import InputError, Source
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import Sign
from polylang.formats.flat import Flat, decimal, flattened, mark, marked_kind
from polylang.formats.json_values import Node
from polylang.formats.pencils import Pencils, entries_of, linear_problem
from polylang.formats.scanning import polynomial_of
from polylang.formats.variables import file_query, plain_names
from polylang.model.query import Query

_SETS = {"=0": (1, EQ), "==0": (1, EQ), ">=0": (1, GE), "<=0": (-1, GE), ">0": (1, GT), "<0": (-1, GT)}
_SENSES = {"inf": "minimize", "min": "minimize", "sup": "maximize", "max": "maximize"}
_VERSION = "0.0.2"


def _term(node: Node, names: Sequence[str]) -> tuple[Monomial, fmpq]:
    """[coefficient], [coefficient, exponents] or [coefficient, exponents, variable numbers]."""
    if not 1 <= len(parts := list(node)) <= 3:
        raise node.expected("a term: a coefficient, then its exponents, then their variables' numbers")
    exponents = [e.integer(0, limits.DEGREE) for e in parts[1]] if len(parts) > 1 else []
    used = [names[k.integer(1, len(names)) - 1] for k in parts[2]] if len(parts) > 2 else names[: len(exponents)]
    if len(used) != len(exponents):
        raise parts[1].expected(f"{len(used)} exponents")
    return tuple(zip(used, exponents, strict=True)), parts[0].number()


def _polynomial(owner: Node, names: Sequence[str]) -> Expression:
    listed, kind = owner["polynomial"]["terms"], owner["polynomial"].fields().get("coeftype")
    if kind is not None and str(kind.value).lower().startswith("mod"):
        raise InputError("polylang works over the real numbers, and not modulo a number", kind.span)
    return listed.blamed(lambda: polynomial_of(_term(term, names) for term in listed))


def _signs(node: Node, p: Expression) -> list[Sign]:
    if isinstance(node.value, list) and len(ends := list(node)) == 2:
        return [Sign((p - constant(end.number())).scaled(sign), GE) for end, sign in zip(ends, (1, -1), strict=True)]
    text = "".join(node.text().split()).replace("≥", ">=").replace("≤", "<=")
    if interval := re.fullmatch(r"\[([^,]+),([^,]+)\]", text):
        pairs = zip(interval.groups(), (1, -1), strict=True)
        finite = [(end, sign) for end, sign in pairs if end.lower().lstrip("+") != ("-inf" if sign > 0 else "inf")]
        levels = [(Node(end, node.source, node.parent, node.position).number(), sign) for end, sign in finite]
        return [Sign((p - constant(level)).scaled(sign), GE) for level, sign in levels]
    if text not in _SETS:
        raise node.expected('a set: "=0", ">=0", "<=0" or an interval "[a, b]"')
    return [Sign(p.scaled(_SETS[text][0]), _SETS[text][1])]


def _polynomial_query(root: Node, kind: str | None) -> Query:
    fields = root.fields()
    if "variables" in fields:
        given = [name.text() for name in fields["variables"]]
        count = fields["nvar"].integer(0, limits.VARIABLES) if "nvar" in fields else len(given)
        if len(set(given)) != len(given) or len(given) != count:
            raise fields["variables"].expected(f"{count} different names")
        names = list(plain_names(given, lambda name: bool(re.fullmatch(r"[^\W\d]\w*(\[\d+\])?", name))).values())
    else:
        names = [f"x[{k + 1}]" for k in range(root["nvar"].integer(0, limits.VARIABLES))]
    signs = [sign for c in fields.get("constraints", ()) for sign in _signs(c["set"], _polynomial(c, names))]
    if "objective" not in fields:
        return file_query("solve" if kind == "solve" else "find", constant(0), signs, names)
    if (sense := fields["objective"]["set"]).text().lower() not in _SENSES:
        raise sense.expected('"inf" or "sup"')
    return file_query(_SENSES[sense.text().lower()], _polynomial(fields["objective"], names), signs, names)


def _rows(node: Node | None, width: int) -> Iterator[tuple[Node, fmpq, list[int]]]:
    """A value, then indices. MATLAB writes a list of one row as that row."""
    rows = list(node or ())
    for row in [node] if node and rows and not isinstance(rows[0].value, list) else rows:
        if len(parts := list(row)) != width:
            raise row.expected(f"a value and {width - 1} indices")
        yield row, parts[0].number(), [part.integer(0, limits.LIST_LENGTH) for part in parts[1:]]


def _counted(fields: dict[str, Node], key: str, count: int, owner: Node) -> list[Node]:
    if len(found := list(fields.get(key, ()))) != count:
        raise fields.get(key, owner).expected(f"{count} numbers in `{key}`")
    return found


def _sdp_query(root: Node, kind: str | None) -> Query:
    count, owner = root["nvar"].integer(0, limits.VARIABLES), root["constraints"]
    fields = owner.fields()
    if "lmi_lrmat" in fields:
        raise InputError("matrices given by low-rank factors are not supported", fields["lmi_lrmat"].span)
    blocks, rows = (fields[key].integer(0, limits.LIST_LENGTH) if key in fields else 0 for key in ("nlmi", "nlsi"))
    sizes = [size.integer(1, limits.LIST_LENGTH) for size in _counted(fields, "msizes", blocks, owner)]
    pencils = owner.blamed(lambda: Pencils(count, sizes))
    for node, value, (matrix, block, i, j) in _rows(fields.get("lmi_symat"), 5):
        node.blamed(partial(pencils.put, matrix, block, i, j, value))
    tables = [{0: level.number()} for level in _counted(fields, "lsi_vec", rows, owner)]
    for node, value, (i, k) in _rows(fields.get("lsi_mat"), 3):
        if not (1 <= i <= rows and 1 <= k <= count) or tables[i - 1].setdefault(k, value) != value:
            raise node.expected(f"a new entry: a value, a row from 1 to {rows}, and a variable from 1 to {count}")
    kinds = [op.integer(0, 1) for op in _counted(fields, "lsi_op", rows, owner)] if "lsi_op" in fields else [1] * rows
    signs = [Sign(pencils.linear(table), GE if op else EQ) for table, op in zip(tables, kinds, strict=True)]
    if "objective" not in root.fields():
        return pencils.query(kind or "find", [], signs)
    return pencils.query(kind, [c.number() for c in _counted(root.fields(), "objective", count, root)], signs)


def read(source: Source) -> Query:
    fields = (root := Node.of(source)).fields()
    if "format" in fields and fields["format"].value == "polylang-certificate":
        raise InputError("this is a certificate", root.span, f"to verify it: polylang check {source.name}")
    kind = marked_kind(fields["doc"].value) if "doc" in fields and isinstance(fields["doc"].value, str) else None
    if (name := root["type"].text().lower()) not in ("polynomial", "sdp"):
        raise root["type"].expected('the type "polynomial" or "sdp"')
    return _sdp_query(root, kind) if name == "sdp" else _polynomial_query(root, kind)


def _written(value: Any, indent: str = "") -> str:
    """Numbers in full, and a line for each list of numbers."""
    if isinstance(value, fmpq):
        return str(decimal(value))
    inner = indent + "  "
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {_written(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        return "[\n" + ",\n".join(inner + _written(item, inner) for item in value) + f"\n{indent}]"
    return f"[{', '.join(map(_written, value))}]" if isinstance(value, list) else json.dumps(value)


def _polynomial_fields(flat: Flat) -> dict[str, Any]:
    number = {name: k for k, name in enumerate(flat.names, 1)}

    def entry(word: str, e: Expression) -> dict[str, Any]:
        listed = [[c, [k for _, k in m], [number[x] for x, _ in m]][: 3 if m else 1] for m, c in e.ordered_terms()]
        is_integral = all(c.q == 1 and abs(c) < 2**63 for c in e.terms.values())
        return {"set": word, "polynomial": {"coeftype": "Int64" if is_integral else "Float64", "terms": listed}}

    fields: dict[str, Any] = {"type": "polynomial", "variables": list(flat.names), "nvar": len(flat.names)}
    fields["constraints"] = [entry("=0" if relation == EQ else ">=0", e) for e, relation in flat.signs]
    if flat.kind in ("minimize", "maximize"):
        fields["objective"] = entry("inf" if flat.kind == "minimize" else "sup", flat.objective)
    return fields | ({"doc": mark("solve")} if flat.kind == "solve" else {})


def _sdp_fields(flat: Flat) -> dict[str, Any]:
    flat, costs = linear_problem(flat, "POEMA's type for matrix inequalities")
    constraints: dict[str, Any] = {"nlmi": len(flat.matrices), "msizes": [len(rows) for rows in flat.matrices]}
    constraints["lmi_symat"] = [[c, k, block, j, i] for k, block, i, j, c in sorted(entries_of(flat, flat.matrices))]
    if flat.signs:
        constraints["nlsi"] = len(flat.signs)
        constraints["lsi_mat"] = [[c, i, k] for k, i, _, _, c in entries_of(flat, [[[e]] for e, _ in flat.signs]) if k]
        constraints["lsi_vec"] = [-e.terms.get((), fmpq(0)) for e, _ in flat.signs]
        constraints["lsi_op"] = [int(relation != EQ) for _, relation in flat.signs]
    fields = {"type": "sdp", "nvar": len(costs), "objective": costs, "constraints": constraints}
    return fields | ({"doc": mark(flat.kind)} if flat.kind != "minimize" else {})


def write(query: Query) -> str:
    flat = flattened(query, "POEMA's format")
    return _written({**(_sdp_fields(flat) if flat.matrices else _polynomial_fields(flat)), "version": _VERSION}) + "\n"
