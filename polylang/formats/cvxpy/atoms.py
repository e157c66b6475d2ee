"""CVXPY's variables, expressions and constraints, as tables of ours.

CVXPY's own canonical form takes square roots in floating point, which would change the problem. So its expression
tree is read directly, and an atom keeps its formula, with CVXPY's implicit domain as constraints. Where a
disciplined convex problem is a semidefinite program, cone atoms give way to new variables and matrix inequalities.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import compress, repeat
from typing import Any

import cvxpy
import numpy as np
from cvxpy.atoms.atom import Atom
from flint import fmpq, fmpq_mat

from polylang.algebra.numbers.rationals import to_fmpq, to_fraction
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.compiler import arithmetic
from polylang.compiler.elementary import OF_ONE_ARGUMENT
from polylang.compiler.values import as_scalar
from polylang.errors import InputError
from polylang.expressions import scalars
from polylang.expressions.calculus import at_values
from polylang.expressions.expression import MAX, MIN, Expression, constant, product, total, variable
from polylang.expressions.formulas import All, FiniteSet, Formula, Member, Semidefinite
from polylang.formats.cvxpy import cones, conic_forms, infinities, spectra
from polylang.formats.cvxpy.definitions import EXP, LOG, Definitions
from polylang.formats.cvxpy.tables import (
    ONE,
    ZERO,
    Table,
    along,
    chosen_entries,
    dense,
    each,
    kind_of,
    matrices,
    matrix_product,
    symmetric,
)
from polylang.formats.floats.matrices import matrix_meant
from polylang.formats.floats.numbers import Floats
from polylang.formats.python_values import from_python
from polylang.formats.symbols import Symbols
from polylang.numeric.cones.gram import by_elimination

_REARRANGING = {"index", "special_index", "reshape", "transpose", "promote", "broadcast_to"}
_REARRANGING |= {"hstack", "vstack", "concatenate", "diag_vec", "diag_mat", "upper_tri"}
# These rise with the size of their argument. Their constraints are convex only if that is affine.
_OF_A_SIZE = {"abs", "norm1", "norm_inf", "huber", "huberperspective", "quad_over_lin"}
_HALF = fmpq(1, 2)
_FEW_VARIABLES = 8  # with more, a cone is far quicker as a convex constraint than as a matrix inequality
_ELEMENTARY: dict[str, Callable[..., Expression]] = {
    **{name: OF_ONE_ARGUMENT[name] for name in ("exp", "log", "sin", "cos", "tan", "sinh", "tanh")},
    **{name: OF_ONE_ARGUMENT[name] for name in ("atan", "asinh", "atanh")},
    "entr": OF_ONE_ARGUMENT["entropy"],
    "log1p": lambda e: LOG(ONE + e),
    "logistic": lambda e: LOG(ONE + EXP(e)),
    "normcdf": lambda e: (ONE + OF_ONE_ARGUMENT["erf"](e * scalars.root(constant(_HALF), 2))).scaled(_HALF),
}
_TRANSCENDENTAL = {*_ELEMENTARY, "log_sum_exp", "xexp", "rel_entr", "kl_div", "expcone", "relentrconequad"}
_OF_A_MATRIX: dict[str, Callable[..., Expression]] = {
    "lambda_max": spectra.greatest_eigenvalue,
    "sigma_max": spectra.greatest_singular_value,
    "normnuc": spectra.nuclear_norm,
    "tr_inv": spectra.trace_of_inverse,
    "log_det": spectra.logarithm_of_determinant,
    "von_neumann_entr": spectra.von_neumann_entropy,
    "condition_number": spectra.condition_number,
    "pf_eigenvalue": spectra.perron_root,
}
_NEED_MATRICES = {*_OF_A_MATRIX, "psd", "lambda_sum_largest", "matrixfrac", "gen_lambda_max"}
# Of constants, these are evaluated by CVXPY.
_WITH_NO_FORMULA = _NEED_MATRICES - {"lambda_max", "sigma_max", "log_det"} | conic_forms.KINDS
_WITH_NO_FORMULA |= {"eye_minus_inv", "floor", "ceil", "sign", "length", "atan2"}
# For each kind of constraint, a factor for its expression, and that product's relation to zero.
_SIGNS = {"Equality": (-1, EQ), "Zero": (-1, EQ), "Inequality": (-1, GE), "NonPos": (-1, GE), "NonNeg": (1, GE)}


def _log_sum_exp(entries: Sequence[Expression]) -> Expression:
    return LOG(total(list(map(EXP, entries))))


def _convolution(a: Table, b: Table) -> Table:
    a, b = a.ravel(), b.ravel()
    ranges = [range(max(0, k - len(b) + 1), min(k + 1, len(a))) for k in range(len(a) + len(b) - 1)]
    return np.array([total([a[i] * b[k - i] for i in places]) for k, places in enumerate(ranges)], dtype=object)


def _numeric(atom: Any, arrays: list[Any]) -> Any:
    """CVXPY's value of an atom at these arguments. It builds some atoms that it then fails to evaluate."""
    try:
        return np.reshape(dense(atom.numeric(arrays)), atom.shape)
    except (TypeError, ValueError, IndexError, NotImplementedError) as error:
        raise InputError(f"CVXPY can't evaluate its {type(atom).__name__} with these arguments: {error}") from error


def _check_arguments(atom: Any) -> None:
    """Refuse what CVXPY lets pass when it builds an atom, though it has no meaning."""
    name, axis, first = type(atom).__name__, getattr(atom, "axis", None), atom.args[0]
    if isinstance(atom.shape, cvxpy.Expression):
        raise InputError(f"the shape of CVXPY's {name} must be a tuple of numbers")
    axes = () if axis is None else axis if isinstance(axis, tuple | list) else (axis,)
    count = len(atom.shape if name == "Concatenate" else first.shape) or 1
    if not all(isinstance(k, int | np.integer) and -count <= k < count for k in axes):
        raise InputError(f"the axis of CVXPY's {name} must be a whole number from {-count} to {count - 1}")
    if kind_of(type(atom)) in _OF_A_MATRIX and math.prod(first.shape[:-2]) != atom.size:
        raise InputError(f"CVXPY's {name} takes one matrix, and not a stack of them")
    if np.ndim(getattr(atom, "_keep", ())) > 1:
        raise InputError(f"the weights of CVXPY's {name} must be a vector")


def _rearranged(atom: Any, tables: list[Table]) -> Table:
    """An atom that only moves entries shows on their numbers where it puts them. A place that it leaves empty is 0."""
    entries, numbered = [ZERO], []
    for table in tables:
        numbered.append(np.arange(len(entries), len(entries) + table.size).reshape(table.shape))
        entries += list(table.flat)
    return np.array([entries[int(k)] for k in _numeric(atom, numbered).flat], dtype=object)


def _value_of(e: Any) -> Any:
    """The array that CVXPY has for a constant expression. Some of its atoms can't take sparse arguments."""
    if missing := next((p for p in e.parameters() if p.value is None), None):
        raise InputError(f"the parameter {missing.name()} has no value")
    if not e.size:  # even of variables, CVXPY takes it for a constant
        return np.zeros(e.shape)
    return _numeric(e, list(map(_value_of, e.args))) if isinstance(e, Atom) and e.is_constant() else dense(e.value)


def _is_conic(part: Any) -> bool:
    """False for what would make matrix inequalities nonlinear."""
    kind = kind_of(type(part))
    if kind in ("power", "pnorm"):
        return getattr(part.p, "value", part.p) in ((0, 1, 2) if kind == "power" else (-1, 2))
    return kind not in {*_TRANSCENDENTAL, "geomean", "powcone3d", "powconend"}


class Reader(Definitions):
    """`stems` has a name for each variable, and `floats` reads the data.

    `constraints` are those that variables and atoms bring with them. With `may_open`, a convex problem loses the points
    where the divisor of a relative entropy or of an exponential cone is 0.
    """

    def __init__(self, problem: Any, stems: Sequence[str], floats: Floats, may_open: bool = False) -> None:
        parts, is_convex = list(conic_forms.parts_of(problem)), problem.is_dcp()
        kinds = {kind_of(type(part)) for part in parts}
        self.is_continuous = not problem.is_mixed_integer() and "finiteset" not in kinds
        self.has_matrices = bool(kinds & _NEED_MATRICES) or any(v.is_psd() or v.is_nsd() for v in problem.variables())
        is_conic = kinds.isdisjoint(_TRANSCENDENTAL) and (self.has_matrices or all(map(_is_conic, parts)))
        is_small = sum(v.size for v in problem.variables()) <= _FEW_VARIABLES
        has_cones = is_conic and not problem.is_mixed_integer() and (self.has_matrices or is_small or not is_convex)
        keeps_squares = is_convex and (problem.is_qp() or not has_cones)
        super().__init__(is_convex, has_cones, keeps_squares, may_open and is_convex and self.is_continuous)
        self._floats = floats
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
            table[index] = ZERO if "diag" in given and index[-2] != index[-1] else variable(name)
        self.known[id(v)] = v, table
        for key in given & {"boolean", "integer"}:
            chosen = chosen_entries(table, v.attributes[key])
            self.integers += [name for e in np.ravel(chosen) for name in e.variables]
            self.require([bound for e in np.ravel(chosen) for bound in (e, ONE - e) if key == "boolean"])
        for key, sign in (("nonneg", 1), ("nonpos", -1), ("pos", 1), ("neg", -1), ("PSD", 1), ("NSD", -1)):
            if key in given:
                signed = table if sign > 0 else each(Expression.__neg__, table)
                if key.islower():
                    self.require(signed, GE if key.startswith("non") else GT)
                else:
                    self.constraints += [Semidefinite(m.tolist()) for m in matrices(signed)]
        for sign, bound in zip((1, -1), v.attributes.get("bounds") or (), strict=False):
            if (value := sign * -np.inf if bound is None else getattr(bound, "value", bound)) is None:
                raise InputError(f"a bound of {v.name()} has a parameter with no value")
            pairs = zip(table.ravel(), np.broadcast_to(dense(value), v.shape).ravel(), strict=True)
            self.require([(e - self._constants(end).item()).scaled(sign) for e, end in pairs if sign * end != -np.inf])
        return table

    def _constants(self, value: Any) -> Table:
        symbols, array = Symbols(), dense(value)

        def entry(x: Any) -> Expression:
            return (
                infinities.signed(x) if x in (np.inf, -np.inf) else as_scalar(from_python(x + 0, symbols, self._floats))
            )

        table = np.full(array.shape, ZERO)
        table[array != 0] = each(entry, array[array != 0])
        is_square = table.ndim > 1 and table.size and table.shape[-1] == table.shape[-2]
        if not (self._floats.are_rounded and is_square) or any(e.variables for e in table.flat):
            return table
        meant = [matrix_meant([[e.rational for e in row] for row in rows], self._floats) for rows in matrices(table)]
        return each(constant, np.array(meant, dtype=object)).reshape(table.shape)

    def number(self, x: Any) -> Fraction:
        """An exponent or a weight."""
        e = self._constants(_value_of(x) if isinstance(x, cvxpy.Expression) else x).item()
        infinities.refuse([e])
        return to_fraction(e.rational)

    def _power(self, e: Expression, p: Fraction, atom: Any) -> Expression:
        """CVXPY cuts off the negative side of x**3 to make it convex. Outside its rules, only `inv_pos` means that."""
        is_whole = p.denominator == 1 and p != -1
        if p != 2 and atom._domain() and (self.is_convex or not is_whole):
            e = self.beyond(e, 1) if self.is_convex and not atom.args[0].is_concave() else e
            self.require([e])
            if is_whole and not atom.args[0].is_nonneg():
                self.notes[f"the problem is DCP, so as in CVXPY the base of a power {p} is not negative"] = None
        return self.power(e, p)

    def _geometric_mean(self, entries: Sequence[Expression], atom: Any) -> Expression:
        """CVXPY keeps only the weights that are not 0."""
        exact, entries = list(map(self.number, atom.p)), list(compress(entries, getattr(atom, "_keep", repeat(True))))
        self.require(entries)
        return self.geometric_mean(entries, exact)

    def _quadratic_form(self, x: Table, p: Table) -> Expression:
        """In a convex problem that is no QP, it is a sum of squares with weights of one sign."""
        if self.is_convex and not self.keeps_squares and any(e.rational is None for e in x):
            matrix = fmpq_mat([[e.rational or 0 for e in row] for row in symmetric(p)])
            sign = -1 if any(matrix[k, k] < 0 for k in range(len(x))) else 1
            if (squares := by_elimination(sign * matrix)) is not None:
                pairs = [
                    (constant(1 / weight), total([x[k].scaled(c) for k, c in row.items()])) for weight, row in squares
                ]
                return self.squares(pairs).scaled(sign)
        return arithmetic.dot(list(x), list(matrix_product(p, x).ravel()))

    def _xexp(self, e: Expression) -> Expression:
        """In a convex problem its argument is not negative, so it rises with w = exp(e), of which it is w*log(w)."""
        if self.is_convex:
            self.require([(w := self.beyond(EXP(e), 1)) - ONE])
            return -_ELEMENTARY["entr"](w)
        self.require([e])
        return e * EXP(e)

    def _one_minus(self, e: Expression) -> Expression:
        self.require([e, ONE - e], GT)
        return ONE - e

    def _entrywise(self, atom: Any) -> dict[str, Callable[..., Expression]]:
        return {
            "negexpression": Expression.__neg__,
            "imag": lambda e: ZERO.remembering(e),
            "multiply": Expression.__mul__,
            "divexpression": scalars.quotient,
            "abs": self.absolute,
            "maximum": lambda *options: self.extreme(MAX, options),
            "minimum": lambda *options: self.extreme(MIN, options),
            "power": lambda e: self._power(e, self.number(atom.p), atom),
            "huber": lambda e: self.huber(e, self.read(atom.M).item()),
            "huberperspective": lambda e, scale: self.huber(e, self.read(atom.M).item(), scale),
            "rel_entr": self.relative_entropy,
            "kl_div": lambda x, y: self.relative_entropy(x, y) - x + y,
            "xexp": self._xexp,
            "one_minus_pos": self._one_minus,
            "floor": self.floor,
            "ceil": lambda e: -self.floor(-e),
            "sign": self.sign,
            "atan2": self.angle,
            **_ELEMENTARY,
        }

    def _of_slices(self, atom: Any, tables: list[Table]) -> dict[str, Callable[[list[Expression]], Expression]]:
        def rational(x: Any) -> fmpq:
            return to_fmpq(self.number(x))

        return {
            "max": lambda row: self.extreme(MAX, row),
            "min": lambda row: self.extreme(MIN, row),
            "norm1": lambda row: total(list(map(self.absolute, row))),
            "norm_inf": lambda row: self.extreme(MAX, [*row, *(-e for e in row)]),
            "pnorm": lambda row: self.norm(row, self.number(atom.p)),
            "log_sum_exp": _log_sum_exp,
            "sum": total,
            "prod": product,
            "geomean": lambda row: self._geometric_mean(row, atom),
            "quad_over_lin": lambda row: self.squares([(tables[1].item(), e) for e in row]),
            "sum_largest": lambda row: self.sum_of_largest(row, rational(atom.k)),
            "dotsort": lambda row: self.sorted_product(row, list(map(rational, _value_of(atom.args[1]).flat))),
            "length": self.length,
        }

    def _of_whole_tables(self, atom: Any) -> dict[str, Callable[..., Table]]:
        def running(step: Callable[[Expression, Expression], Expression], table: Table) -> Table:
            flat = table.ravel() if atom.axis is None else np.atleast_1d(table)
            return np.frompyfunc(step, 2, 1).accumulate(flat, axis=atom.axis or 0)

        def distance(x: Table, y: Table) -> Expression:
            return self.norm(list(np.ravel(x - y)), Fraction(2))

        def monomials(x: Table) -> Table:
            self.require(x, GT)
            rows, columns = np.atleast_2d(self.read(atom.A)), x.reshape(len(x), -1).T
            return [[product(map(scalars.power, column, row)) for column in columns] for row in rows]

        def largest_eigenvalues(stack: Table) -> Table:
            return [spectra.sum_of_largest_eigenvalues(self, a, to_fmpq(self.number(atom.k))) for a in matrices(stack)]

        return {
            "mulexpression": lambda a, b: matrix_product(a, b) if a.ndim and b.ndim else each(Expression.__mul__, a, b),
            "kron": np.kron,
            "conv": _convolution,
            "convolve": _convolution,
            "cummax": partial(running, lambda a, b: self.extreme(MAX, [a, b])),
            "trace": lambda stack: [total(list(a.diagonal())) for a in matrices(stack)],
            "cumsum": partial(running, Expression.__add__),
            "cumprod": partial(running, Expression.__mul__),
            "quadform": lambda x, p: self._quadratic_form(x.ravel(), np.atleast_2d(p)),
            "dist_ratio": lambda x, *_: scalars.quotient(*(distance(x, self._constants(p)) for p in (atom.a, atom.b))),
            "gmatmul": monomials,
            "lambda_sum_largest": largest_eigenvalues,
            "matrixfrac": partial(spectra.matrix_fraction, self),
            "gen_lambda_max": partial(spectra.generalized_eigenvalue, self),
            "eye_minus_inv": partial(spectra.neumann_series, self),
        }

    def _applied(self, atom: Any, tables: list[Table]) -> Table:
        kind, first = kind_of(type(atom)), tables[0]
        if kind == "addexpression":  # NumPy limits the arguments of a function on entries
            stacked = np.array([table.ravel() for table in np.broadcast_arrays(*tables)], dtype=object)
            return np.array([total(list(terms)) for terms in stacked.T], dtype=object)
        if kind.endswith("_wrap") or kind in ("conj", "real"):
            return first
        if kind in _REARRANGING:
            return _rearranged(atom, tables)
        if self.is_convex and kind in _OF_A_SIZE and not atom.args[0].is_affine():
            side = 1 if atom.args[0].is_convex() else -1
            tables = [first := each(lambda e: self.beyond(e, side), first), *tables[1:]]
        if entrywise := self._entrywise(atom).get(kind):
            return each(entrywise, *tables)
        if of_a_slice := self._of_slices(atom, tables).get(kind):
            return along(atom, first, of_a_slice)
        if kind in _OF_A_MATRIX:
            return [_OF_A_MATRIX[kind](self, a) for a in matrices(np.atleast_2d(first))]
        if of_whole_tables := self._of_whole_tables(atom).get(kind):
            return of_whole_tables(*tables)
        raise InputError(f"CVXPY's {type(atom).__name__} has no meaning in polylang")

    def _of_conic_form(self, e: Any) -> Table:
        """For an atom that is defined by constraints. A perspective multiplies their constants by its scale."""
        form = conic_forms.conic_form(e, self.is_convex)
        scale = ONE if form.scale is None else self.read(form.scale).item()
        self.constraints += [self.constraint(c, scale) for c in form.constraints]
        self.notes.update(dict.fromkeys(form.notes))
        return self._homogeneous(form.value, scale)

    def _homogeneous(self, e: Any, scale: Expression) -> Table:
        if scale is ONE:
            return self.read(e)
        return each(lambda x: x + (scale - ONE) * at_values(x, dict.fromkeys(x.variables, fmpq(0))), self.read(e))

    def _table(self, e: Any) -> Table:
        if isinstance(e, cvxpy.Variable):  # one that a conic form has added
            self.added.append(stem := f"τ{len(self.added) + 1}")
            table = self._variable(e, stem)
            self.added += dict.fromkeys(name for entry in table.ravel() for name in entry.variables if name != stem)
            return table
        kind = kind_of(type(e))
        if kind in conic_forms.KINDS and (kind == "indicator" or e.variables()):
            return self._of_conic_form(e)
        if e.args and not (kind in _WITH_NO_FORMULA and e.is_constant()):
            tables = list(map(self.read, e.args))
            _check_arguments(e)
            return self._applied(e, tables)
        return self._constants(_value_of(e))

    def read(self, e: Any) -> Table:
        if id(e) not in self.known:
            convex, self.is_convex = self.is_convex, self.is_convex and not e.is_constant()
            table = np.asarray(self._table(e), dtype=object).reshape(e.shape)
            self.known[id(e)], self.is_convex = (e, table), convex
        return self.known[id(e)][1]

    def constraint(self, c: Any, scale: Expression = ONE) -> Formula:
        """With a part for each entry or cone, in NumPy's order. With a `scale`, it is that of a perspective."""
        kind = type(c).__name__
        if kind_of(type(c)) in cones.KINDS:
            rows = cones.by_cone(c, [self._homogeneous(argument, scale) for argument in c.args])
            return All(tuple(cone(self, row) for cone, row in zip(cones.cones_of(c, self.number), rows, strict=False)))
        if kind == "PSD":
            parts = tuple(Semidefinite(symmetric(a)) for a in matrices(self._homogeneous(c.expr, scale)))
            return All(parts) if c.expr.ndim > 2 else parts[0]
        if kind == "FiniteSet":
            choices = FiniteSet(tuple(self.read(c.args[1]).ravel()))
            return All(tuple(Member(e, choices) for e in self.read(c.args[0]).ravel()))
        if kind not in _SIGNS:
            raise InputError(f"CVXPY's constraint {kind} has no meaning in polylang")
        sign, relation = _SIGNS[kind]
        entries = self._homogeneous(c.expr, scale).ravel()
        return All(tuple(infinities.compared(e.scaled(sign), relation) for e in entries))
