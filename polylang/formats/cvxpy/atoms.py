"""CVXPY's variables, expressions and constraints, as tables of ours.

CVXPY's own canonical form takes square roots in floating point, which would change the problem. So its expression
tree is read directly. In a disciplined convex problem, each cone atom gives way to a new variable and linear matrix
inequalities; any other atom keeps its formula, with CVXPY's implicit domain as constraints. So does a
cone atom beside integers or elementary functions, since the methods for those take no matrices.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import compress, repeat
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.sparse import issparse

from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.compiler import arithmetic
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.compiler.values import as_scalar
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.expression import MAX, MIN, Expression, constant, product, total, variable
from polylang.expressions.formulas import All, FiniteSet, Formula, Member, Rows, Semidefinite, Sign
from polylang.formats.floats.matrices import matrix_meant
from polylang.formats.floats.numbers import Floats
from polylang.formats.python_values import from_python
from polylang.formats.symbols import Symbols
from polylang.numeric.cones.gram import by_elimination

Table = Any  # a NumPy array of expressions
_ZERO, _ONE = constant(0), constant(1)
_REARRANGING = {"index", "special_index", "reshape", "transpose", "promote", "broadcast_to", "sum", "cumsum", "trace"}
_REARRANGING |= {"hstack", "vstack", "concatenate", "diag_vec", "diag_mat", "upper_tri"}
_REARRANGING |= {"psd_wrap", "symmetric_wrap", "nonneg_wrap"}
_EXP, _LOG = OF_ONE_ARGUMENT["exp"], OF_ONE_ARGUMENT["log"]
_ELEMENTARY: dict[str, Callable[..., Expression]] = {
    **{name: OF_ONE_ARGUMENT[name] for name in ("exp", "log", "sin", "cos", "tan", "sinh", "tanh", "asinh", "atanh")},
    "log1p": lambda e: _LOG(_ONE + e),
    "logistic": lambda e: _LOG(_ONE + _EXP(e)),
}
# For each kind of constraint, a factor for its expression, and that product's relation to zero.
_SIGNS = {"Equality": (-1, EQ), "Zero": (-1, EQ), "Inequality": (-1, GE), "NonPos": (-1, GE), "NonNeg": (1, GE)}


def _each(function: Callable[..., Expression], *tables: Table) -> Table:
    return np.asarray(np.frompyfunc(function, len(tables), 1)(*tables), dtype=object)


def _dense(value: Any) -> Any:
    return value.toarray() if issparse(value) else np.asarray(value)


def _matrices(stack: Table) -> Table:
    """The last two axes are those of a matrix."""
    return stack.reshape(-1, *stack.shape[-2:])


def _product(a: Table, b: Table) -> Table:
    if b.ndim > 2:  # a stack, which may be broadcast against another
        a = np.atleast_2d(a)
        batch = np.broadcast_shapes(a.shape[:-2], b.shape[:-2])
        left, right = (_matrices(np.broadcast_to(table, batch + table.shape[-2:])) for table in (a, b))
        return np.array(list(map(_product, left, right)), dtype=object)
    rows, columns = a.reshape(-1, a.shape[-1]), b.reshape(len(b), -1).T
    used = [[(k, e) for k, e in enumerate(row) if e.terms] for row in rows]
    return np.array([[total([e * column[k] for k, e in row]) for column in columns] for row in used], dtype=object)


def _symmetric(table: Table) -> Rows:
    return [[e.scaled(fmpq(1, 2)) for e in row] for row in table + table.T]


def _along(atom: Any, table: Table, function: Callable[[list[Expression]], Expression]) -> Table:
    """The function gets the entries of each slice by columns, which is CVXPY's order."""
    axes = np.arange(table.ndim) if (axis := getattr(atom, "axis", None)) is None else np.atleast_1d(axis)
    moved = np.moveaxis(table, axes, range(-len(axes), 0))
    places = np.ndindex(moved.shape[: table.ndim - len(axes)])
    return np.array([function(list(moved[(*place, ...)].ravel(order="F"))) for place in places], dtype=object)


def _chosen(table: Table, indices: Any) -> Table:
    """By True for all, a tuple with an array for each axis, or a list with a tuple for each entry."""
    if indices is True:
        return table
    by_axis = indices if isinstance(indices, tuple) else tuple(np.atleast_2d(np.array(indices, dtype=int).T))
    if len(by_axis) != max(table.ndim, 1) and len(indices):
        raise InputError(f"each index of an integer entry must be a tuple of length {max(table.ndim, 1)}")
    return np.atleast_1d(table)[by_axis] if len(indices) else table.ravel()[:0]


def _arrow(corner: Expression, squares: Sequence[tuple[Expression, Expression]]) -> Semidefinite:
    """That corner >= the sum of e^2/d for the pairs (d, e), by a Schur complement."""
    rows = [[e, *(d if i == j else _ZERO for j in range(len(squares)))] for i, (d, e) in enumerate(squares)]
    return Semidefinite([[corner, *(e for _, e in squares)], *rows])


def _kind(atom_type: type) -> str:
    """CVXPY's releases differ in these endings: `huber` is `HuberAtom` in 1.10."""
    return atom_type.__name__.removesuffix("Approx").removesuffix("Atom").lower()


def _log_sum_exp(entries: Sequence[Expression]) -> Expression:
    return _LOG(total(list(map(_EXP, entries))))


class Reader:
    """`stems` has a name for each variable, and `floats` reads the data.

    `constraints` are those that variables and atoms bring with them.
    """

    def __init__(self, problem: Any, stems: Sequence[str], floats: Floats) -> None:
        self._floats = floats
        self.is_convex = problem.is_dcp()
        is_algebraic = {*_ELEMENTARY, "log_sum_exp"}.isdisjoint(map(_kind, problem.atoms()))
        self.has_cones = is_algebraic and not problem.is_mixed_integer()
        self.keeps_squares = self.is_convex and (problem.is_qp() or not self.has_cones)
        self.constraints: list[Formula] = []
        self.notes: dict[str, None] = {}
        self.added: list[str] = []
        self.integers: list[str] = []
        self.known: dict[int, tuple[Any, Table]] = {}
        self.variables = list(map(self._variable, problem.variables(), stems))

    def _variable(self, v: Any, stem: str) -> Table:
        given = {key for key, value in v.attributes.items() if value is not None and value is not False}
        if unknown := given & {"complex", "imag", "hermitian", "sparsity"}:
            raise InputError(f"a CVXPY variable that is `{min(unknown)}` has no meaning in polylang")
        table = np.empty(v.shape, dtype=object)
        for index in np.ndindex(v.shape):
            own = [*index[:-2], *sorted(index[-2:])] if given & {"symmetric", "PSD", "NSD"} else index
            name = f"{stem}[{', '.join(map(str, own))}]" if index else stem
            table[index] = _ZERO if "diag" in given and index[-2] != index[-1] else variable(name)
        self.known[id(v)] = v, table
        for key in given & {"boolean", "integer"}:
            chosen = _chosen(table, v.attributes[key])
            self.integers += [name for e in np.ravel(chosen) for name in e.variables]
            self._require([bound for e in np.ravel(chosen) for bound in (e, _ONE - e) if key == "boolean"])
        for key, sign in (("nonneg", 1), ("nonpos", -1), ("pos", 1), ("neg", -1), ("PSD", 1), ("NSD", -1)):
            if key in given:
                signed = table if sign > 0 else _each(Expression.__neg__, table)
                if key.islower():
                    self._require(signed, GE if key.startswith("non") else GT)
                else:
                    self.constraints += [Semidefinite(each.tolist()) for each in _matrices(signed)]
        for sign, bound in zip((1, -1), v.attributes.get("bounds") or (), strict=False):
            if (value := sign * -np.inf if bound is None else getattr(bound, "value", bound)) is None:
                raise InputError(f"a bound of {v.name()} has a parameter with no value")
            pairs = zip(table.ravel(), np.broadcast_to(_dense(value), v.shape).ravel(), strict=True)
            self._require([(e - self._constants(end).item()).scaled(sign) for e, end in pairs if np.isfinite(end)])
        return table

    def _constants(self, value: Any) -> Table:
        symbols = Symbols()
        table = _each(lambda x: as_scalar(from_python(x + 0, symbols, self._floats)), _dense(value))
        if not (self._floats.are_rounded and table.ndim > 1 and table.size and table.shape[-1] == table.shape[-2]):
            return table
        meant = [matrix_meant([[e.rational for e in row] for row in rows], self._floats) for rows in _matrices(table)]
        return _each(constant, np.array(meant, dtype=object)).reshape(table.shape)

    def _number(self, x: Any) -> Fraction:
        """An exponent or a weight."""
        return to_fraction(self._constants(getattr(x, "value", x)).item().rational)

    def _require(self, table: Any, relation: Any = GE) -> None:
        self.constraints += [Sign(e, relation) for e in np.ravel(table)]

    def _new(self) -> Expression:
        self.added.append(name := f"τ{len(self.added) + 1}")
        return variable(name)

    def _corner(self, corner: Expression, squares: Sequence[tuple[Expression, Expression]]) -> Expression:
        self.constraints.append(_arrow(corner, squares))
        return corner

    def _extreme(self, kind: str, options: Sequence[Expression]) -> Expression:
        if not self.is_convex:
            return scalars.extremum(kind, options)
        t = self._new()
        self._require([(t - e).scaled(1 if kind == MAX else -1) for e in options])
        return t

    def _absolute(self, e: Expression) -> Expression:
        return self._extreme(MAX, [e, -e]) if self.is_convex else scalars.absolute(e)

    def _squares(self, squares: Sequence[tuple[Expression, Expression]]) -> Expression:
        if self.is_convex and self.has_cones and not (self.keeps_squares and all(d.rational for d, _ in squares)):
            return self._corner(self._new(), squares)
        self._require([d for d, _ in squares if not d.rational])
        if self.is_convex and not (divisor := squares[0][0]).rational:
            # As in the cone, 0/0 is 0. A perspective with a binary divisor rests on that.
            self._require([t := self._new(), t * divisor - total([e * e for _, e in squares])])
            return t
        return total([scalars.quotient(e * e, d) for d, e in squares])

    def _norm(self, entries: Sequence[Expression], p: Fraction) -> Expression:
        if p == 2 and self.is_convex and self.has_cones:
            t = self._new()
            return self._corner(t, [(t, e) for e in entries])
        self._require(entries if p < 1 else [])
        if p < 0:
            return self._norm_of_negative_order(entries, constant(to_fmpq(-p)))
        sizes = entries if p < 1 or p == 2 else map(self._absolute, entries)
        return scalars.power(total([scalars.power(e, constant(to_fmpq(p))) for e in sizes]), constant(to_fmpq(1 / p)))

    def _norm_of_negative_order(self, entries: Sequence[Expression], q: Expression) -> Expression:
        """The t with t^-q equal to the sum of e^-q. It is 0 if an entry is, so the equation is cleared of fractions."""
        if any(e.rational == 0 for e in entries):
            return _ZERO.remembering(*entries)
        if not any(e.variables for e in entries):
            return scalars.power(total([scalars.power(e, -q) for e in entries]), -scalars.reciprocal(q))
        t = self._new()
        if self.is_convex and self.has_cones and q.rational == 1:
            self._require([t - total([self._corner(self._new(), [(e, t)]) for e in entries])])
            return t
        powers = [scalars.power(e, q) for e in entries]
        cofactors = total([product([*powers[:k], *powers[k + 1 :]]) for k in range(len(powers))])
        self._require([t, *(e - t for e in entries)])
        self._require([scalars.power(t, q) * cofactors - product(powers)], EQ)
        return t

    def _power(self, e: Expression, p: Fraction, atom: Any) -> Expression:
        """CVXPY cuts off the negative side of x**3 to make it convex. Outside its rules, only `inv_pos` means that."""
        if p == 2:
            return self._squares([(_ONE, e)])
        is_whole = p.denominator == 1 and p != -1
        if atom._domain() and (self.is_convex or not is_whole):
            self._require([e])
            if is_whole and not atom.args[0].is_nonneg():
                self.notes[f"the problem is DCP, so as in CVXPY the base of a power {p} is not negative"] = None
        return scalars.power(e, constant(to_fmpq(p)))

    def _huber(self, e: Expression, width: Expression) -> Expression:
        """In a convex problem, the least of u^2 + 2 width |e - u| over u."""
        inner = self._new() if self.is_convex else scalars.extremum(MAX, [-width, scalars.extremum(MIN, [e, width])])
        return self._squares([(_ONE, inner)]) + width.scaled(2) * self._absolute(e - inner)

    def _geometric_mean(self, entries: Sequence[Expression], atom: Any) -> Expression:
        """CVXPY keeps only the weights that are not 0."""
        exact, entries = list(map(self._number, atom.p)), list(compress(entries, getattr(atom, "_keep", repeat(True))))
        self._require(entries)
        powers = (scalars.power(e, constant(to_fmpq(w / sum(exact)))) for e, w in zip(entries, exact, strict=True))
        return product(powers)

    def _quadratic_form(self, x: Table, p: Table) -> Expression:
        """In a convex problem that is no QP, it is a sum of squares with weights of one sign."""
        if self.is_convex and not self.keeps_squares and any(e.rational is None for e in x):
            matrix = fmpq_mat([[e.rational or 0 for e in row] for row in _symmetric(p)])
            sign = -1 if any(matrix[k, k] < 0 for k in range(len(x))) else 1
            if (squares := by_elimination(sign * matrix)) is not None:
                pairs = [
                    (constant(1 / weight), total([x[k].scaled(c) for k, c in row.items()])) for weight, row in squares
                ]
                return self._squares(pairs).scaled(sign)
        return arithmetic.dot(list(x), list(_product(p, x).ravel()))

    def _rearranged(self, atom: Any, tables: list[Table]) -> Table:
        """An atom that only selects and adds entries shows what it does on unit vectors."""
        units = [np.zeros(table.shape) for table in tables]
        sums: list[list[Expression]] = [[] for _ in range(atom.size)]
        for unit, table in zip(units, tables, strict=True):
            for index in np.ndindex(table.shape):
                unit[index] = 1
                image = np.array(_dense(atom.numeric(units))).ravel()
                unit[index] = 0
                for k in np.flatnonzero(image):
                    sums[k].append(table[index] * self._constants(image[k]).item())
        return np.array([total(terms) for terms in sums], dtype=object)

    def _applied(self, atom: Any, tables: list[Table]) -> Table:
        kind, first = _kind(type(atom)), tables[0]
        entrywise: dict[str, Callable[..., Expression]] = {
            "negexpression": Expression.__neg__,
            "multiply": Expression.__mul__,
            "divexpression": scalars.quotient,
            "abs": self._absolute,
            "maximum": lambda *options: self._extreme(MAX, options),
            "minimum": lambda *options: self._extreme(MIN, options),
            "huber": lambda e: self._huber(e, self.read(atom.M).item()),
            **_ELEMENTARY,
        }
        reductions: dict[str, Callable[[list[Expression]], Expression]] = {
            "max": lambda row: self._extreme(MAX, row),
            "min": lambda row: self._extreme(MIN, row),
            "norm1": lambda row: total(list(map(self._absolute, row))),
            "norm_inf": lambda row: self._extreme(MAX, [*row, *(-e for e in row)]),
            "pnorm": lambda row: self._norm(row, self._number(atom.p)),
            "log_sum_exp": _log_sum_exp,
            "prod": product,
            "geomean": lambda row: self._geometric_mean(row, atom),
            "quad_over_lin": lambda row: self._squares([(tables[1].item(), e) for e in row]),
        }
        if kind == "addexpression":  # NumPy limits the arguments of a function on entries
            stacked = np.array([table.ravel() for table in np.broadcast_arrays(*tables)], dtype=object)
            return np.array([total(list(terms)) for terms in stacked.T], dtype=object)
        if kind in entrywise:
            return _each(entrywise[kind], *tables)
        if kind in reductions:
            return _along(atom, first, reductions[kind])
        if kind == "power":
            p = self._number(atom.p)
            return _each(lambda e: self._power(e, p, atom), first)
        if kind == "mulexpression":
            return _product(*tables) if first.ndim and tables[1].ndim else _each(Expression.__mul__, *tables)
        if kind == "kron":
            return np.kron(*tables)
        if kind == "quadform":
            return np.array(self._quadratic_form(first.ravel(), np.atleast_2d(tables[1])), dtype=object)
        if kind in ("lambda_max", "sigma_max"):
            return np.array([self._spectral(each, kind) for each in _matrices(np.atleast_2d(first))], dtype=object)
        if kind in _REARRANGING:
            return self._rearranged(atom, tables)
        raise InputError(f"CVXPY's {type(atom).__name__} has no meaning in polylang")

    def _spectral(self, a: Table, kind: str) -> Expression:
        if kind == "sigma_max":
            a = np.block([[np.full((len(a),) * 2, _ZERO), a], [a.T, np.full((len(a.T),) * 2, _ZERO)]])
        self._require(a - a.T, EQ)
        if not self.is_convex:
            return scalars.greatest_eigenvalue([e for row in _symmetric(a) for e in row])
        t, rows = self._new(), enumerate(_symmetric(a))
        self.constraints.append(Semidefinite([[t.scaled(int(i == j)) - e for j, e in enumerate(r)] for i, r in rows]))
        return t

    def read(self, e: Any) -> Table:
        if id(e) not in self.known:
            if not e.args and e.value is None:
                raise InputError(f"the parameter {e.name()} has no value")
            convex, self.is_convex = self.is_convex, self.is_convex and not e.is_constant()
            table = (
                self._applied(e, [self.read(argument) for argument in e.args]) if e.args else self._constants(e.value)
            )
            self.known[id(e)], self.is_convex = (e, np.asarray(table).reshape(e.shape)), convex
        return self.known[id(e)][1]

    def _cone(self, t: Expression, entries: Sequence[Expression]) -> Formula:
        if self.has_cones or not self.is_convex:
            return _arrow(t, [(t, e) for e in entries])
        return Sign(t - scalars.root(total([e * e for e in entries]), 2), GE)

    def constraint(self, c: Any) -> Formula:
        """With a part for each entry or cone, in NumPy's order."""
        kind = type(c).__name__
        if kind == "SOC":
            levels, x = self.read(c.args[0]).ravel(), self.read(c.args[1])
            rows = x.reshape(1, -1) if x.ndim < 2 else x.T if c.axis == 0 else x
            return All(tuple(self._cone(t, row) for t, row in zip(levels, rows, strict=True)))
        if kind == "PSD":
            parts = tuple(Semidefinite(_symmetric(each)) for each in _matrices(self.read(c.expr)))
            return All(parts) if c.expr.ndim > 2 else parts[0]
        if kind == "FiniteSet":
            choices = FiniteSet(tuple(self.read(c.args[1]).ravel()))
            return All(tuple(Member(e, choices) for e in self.read(c.args[0]).ravel()))
        if kind not in _SIGNS:
            raise InputError(f"CVXPY's constraint {kind} has no meaning in polylang")
        sign, relation = _SIGNS[kind]
        return All(tuple(Sign(e.scaled(sign), relation) for e in self.read(c.expr).ravel()))
