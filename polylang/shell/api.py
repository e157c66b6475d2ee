"""polylang from Python."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from polylang.compiler.query import make_query, method_and_options, names_in
from polylang.compiler.values import List, as_formula, holds_constraints
from polylang.errors import InputError, UnknownName
from polylang.execution import progress
from polylang.execution.memory import parse_size
from polylang.execution.progress import Stopwatch
from polylang.expressions.expression import constant
from polylang.expressions.formulas import TRUE
from polylang.formats.floats.numbers import Floats, marked
from polylang.formats.python_values import as_equations, from_python, named_value, warn_of
from polylang.formats.symbols import Symbols
from polylang.model.multipliers import Multipliers
from polylang.model.query import Query
from polylang.result import Result, with_symbol_names
from polylang.shell.gaps import parse_gap
from polylang.shell.runtime.exports import exported
from polylang.shell.runtime.interpreter import Environment, query_of
from polylang.shell.runtime.programs import Printed
from polylang.shell.runtime.runner import presented, run_query, run_source
from polylang.shell.runtime.supervision import Options
from polylang.syntax.parser import is_name, parse
from polylang.syntax.reading import from_text


def _nothing(*_: object) -> None:
    """A session prints nothing."""


class Session:
    """Names that last from one `run` to the next. `timeout` is the seconds allowed to each statement.

    Certified answers aim at `digits` digits. With `certificates`, exact answers get a certificate too if one is found.
    Independent tasks go to `workers` local processes, or to a Dask `scheduler`: an address or a client.
    With a `gap` such as 0.01 or "1%", a query stops once the bounds on its optimum are that near.

    >>> s = Session()
    >>> s["A"] = [[2, 1], [1, 3]]
    >>> s.run("v = [x, y]; minimize v'*A*v subject to x^2 + y^2 == 1").value
    5/2 - sqrt(5)/2
    """

    def __init__(
        self,
        *,
        timeout: float | None = None,
        digits: int = 30,
        certificates: bool = False,
        memory: str | int | None = None,
        workers: int | None = None,
        scheduler: Any = None,
        gap: float | str | None = None,
    ) -> None:
        self._symbols = Symbols(with_notes=True)
        self._environment = Environment(assumptions=self._symbols.domains, roundings=self._symbols.roundings)
        cap = None if memory is None else parse_size(memory)
        self._options = Options(
            timeout,
            digits,
            certificates,
            memory=cap,
            workers=workers,
            scheduler=scheduler,
            keeps_worker=True,
            gap=parse_gap(gap or 0),
        )

    def run(self, text: str, *, timeout: float | None = None) -> Any:
        """Run statements, and return the last one's value. Only `print` prints."""
        if not isinstance(text, str):
            raise InputError(f"expected a script as a str, found {type(text).__name__}")
        options, last = replace(self._options, timeout=self._options.timeout if timeout is None else timeout), None
        for report in run_source(from_text("<string>", text), self._environment, options, _nothing):
            last = report
            if isinstance(report.value, Printed) and not report.took_effect:
                print(report.text, flush=True)
        if last is None or last.value is None:
            return None
        return exported(last.value, self._symbols, options.in_overtime(last.deadline))

    def __getitem__(self, name: str) -> Any:
        if name not in self._environment.names:
            raise UnknownName(f"`{name}` has no value in this session")
        return exported(self._environment.names[name], self._symbols, self._options)

    def __setitem__(self, name: str, value: object) -> None:
        if not is_name(name):
            raise InputError(f"{name!r} can't be a name")
        names = self._environment.names
        names[name], notes = named_value(name, value, self._symbols, names)
        warn_of(notes)

    def __contains__(self, name: object) -> bool:
        return name in self._environment.names


def run(text: str, *, timeout: float | None = None, **values: object) -> Any:
    """Run a script in a new `Session` that has these named values, and return its last statement's value.

    >>> run("minimize x^2 - a*x", a=0.5).value
    -1/16
    """
    session = Session()
    for name, value in values.items():
        session[name] = value
    return session.run(text, timeout=timeout)


def _as_list(items: object) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


class _Manner(NamedTuple):
    """The keywords that every query takes."""

    timeout: float | None
    method: str | None
    """What would follow `using`."""
    digits: int | None
    gap: float | str | None
    params: object = ()

    def options(self) -> Options:
        if self.digits is not None and not isinstance(self.digits, int):
            raise InputError(f"digits must be an integer, not {self.digits!r}")
        return Options(self.timeout, self.digits, gap=parse_gap(self.gap or 0)).begun()

    def parameters(self) -> list[Any]:
        if isinstance(self.params, Mapping):
            raise InputError(
                "params lists the symbols that are parameters", hint="to give them values, use SymPy's subs"
            )
        return [] if self.params is None else _as_list(self.params)

    def applied(self, query: Query) -> Query:
        """With the method and its options."""
        from polylang.engine.table import method_words

        if self.method is None:
            return query
        if not isinstance(self.method, str) or not re.fullmatch(r"\w+(\([^()#;\n]*\))?", self.method):
            raise InputError(f"{self.method!r} is no method", hint='write one such as "exact" or "sos(order=2)"')
        [statement] = parse(from_text("<method>", f"find using {self.method}"))
        node = query_of(statement)
        assert node and node.method
        method, options = method_and_options(node.method, {}, method_words())
        return replace(query, method=method, options=options)


def _answer(kind: str, target: object, constraints: object, manner: _Manner, unknowns: object = ()) -> Result:
    """For the functions that take SymPy. `target` is what would follow the keyword in a script."""
    options = manner.options()
    listed, sought, symbols = _as_list(constraints), _as_list(unknowns), Symbols()
    renamed, floats = symbols.admit([target, listed, sought, given := manner.parameters()]), Floats()
    formulas = [as_formula(from_python(c, symbols, floats)) for c in listed]
    goal = from_python(target, symbols, floats)
    if kind == "solve":
        goal = as_equations(goal)
    elif kind == "find" and isinstance(goal, List) and holds_constraints(goal):
        goal = as_formula(goal)
    names = names_in(from_python(sought, symbols, floats)) if sought else []
    parameters = names_in(from_python(given, symbols, floats))
    query = manner.applied(make_query(kind, goal, formulas, symbols.domains, parameters, names))
    query = replace(query, notes=(*query.notes, *renamed))
    warn_of(query.notes, depth=2)
    query = marked(query, floats.rounding)
    return run_query(query, options, lambda result: with_symbol_names(result, symbols.names))


def minimize(
    objective: object,
    constraints: Iterable[object] = (),
    *,
    timeout: float | None = None,
    method: str | None = None,
    digits: int | None = None,
    gap: float | str | None = None,
    params: object = (),
) -> Result:
    """The infimum of a SymPy expression, subject to SymPy relations.

    In every query, `method` is what would follow `using`, `digits` and `gap` are as for a `Session`, and `params` lists
    the symbols that are parameters.

    >>> from sympy.abc import x, y
    >>> minimize(x + y, [x**2 + y**2 <= 1]).value
    -sqrt(2)
    """
    return _answer("minimize", objective, constraints, _Manner(timeout, method, digits, gap, params))


def maximize(
    objective: object,
    constraints: Iterable[object] = (),
    *,
    timeout: float | None = None,
    method: str | None = None,
    digits: int | None = None,
    gap: float | str | None = None,
    params: object = (),
) -> Result:
    """The supremum of a SymPy expression, subject to SymPy relations."""
    return _answer("maximize", objective, constraints, _Manner(timeout, method, digits, gap, params))


def solve(
    conditions: object,
    constraints: object = (),
    *,
    timeout: float | None = None,
    method: str | None = None,
    digits: int | None = None,
    gap: float | str | None = None,
    params: object = (),
) -> Result:
    """Every real solution of SymPy relations. As for SymPy, an expression stands for its being 0.

    Symbols among the `constraints` name the unknowns, as in `solve(a*x - 1, x)`; then the others are parameters.

    >>> from sympy.abc import x, y
    >>> [point[x] for point in solve([x**2 + y**2 - 4, x - y]).points]
    [-sqrt(2), sqrt(2)]
    """
    listed = _as_list(constraints)
    unknowns = [item for item in listed if getattr(item, "is_symbol", False)]
    others = [item for item in listed if not getattr(item, "is_symbol", False)]
    return _answer(
        "solve", [*_as_list(conditions), *others], (), _Manner(timeout, method, digits, gap, params), unknowns
    )


def find(
    conditions: object,
    constraints: Iterable[object] = (),
    *,
    timeout: float | None = None,
    method: str | None = None,
    digits: int | None = None,
    gap: float | str | None = None,
    params: object = (),
) -> Result:
    """One point at which SymPy relations hold. Symbols may stand first instead, as in `find x, y subject to ...`."""
    return _answer("find", _as_list(conditions), constraints, _Manner(timeout, method, digits, gap, params))


def prove(
    claim: object,
    constraints: Iterable[object] = (),
    *,
    timeout: float | None = None,
    method: str | None = None,
    digits: int | None = None,
    gap: float | str | None = None,
    params: object = (),
) -> Result:
    """A proof that a SymPy relation holds wherever the constraints do, or a counterexample.

    >>> from sympy.abc import x
    >>> prove(x + 1/x >= 2, [x > 0]).status == "proved"
    True
    """
    return _answer("prove", _as_list(claim), constraints, _Manner(timeout, method, digits, gap, params))


def from_cvxpy(
    problem: Any,
    *,
    timeout: float | None = None,
    method: str | None = None,
    digits: int | None = None,
    gap: float | str | None = None,
) -> Result:
    """The exact or certified answer to a CVXPY problem, which is left as it is. Indices start at 0, as in CVXPY.

    >>> import cvxpy
    >>> x = cvxpy.Variable(2, name="x")
    >>> r = from_cvxpy(cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(x)), [x[0] + 2 * x[1] == 1]))
    >>> r.value, r.points[0]["x[1]"], r.to_numpy(x)
    (1/5, 2/5, array([0.2, 0.4]))
    """
    from polylang.formats.cvxpy.solving import solved

    options = (manner := _Manner(timeout, method, digits, gap)).options()
    return solved(problem, lambda each: run_query(manner.applied(each.query), options, each.restored))[1]


def solve_for_cvxpy(
    problem: Any,
    *,
    timeout: float | None = None,
    time_limit: float | None = None,
    mipgap: float | str | None = None,
    verbose: bool = False,
    gp: bool = False,
    qcp: bool = False,
    nlp: bool = False,
    warm_start: bool = False,
    enforce_dpp: bool = False,
    ignore_dpp: bool = False,
) -> Any:
    """What `problem.solve(method="polylang")` calls. The last six only tell CVXPY how to solve, and change nothing."""
    from polylang.formats.cvxpy.solutions import fill_in
    from polylang.formats.cvxpy.solving import certificate_of_infeasibility, solved
    from polylang.shell.runtime.presenters import offered_multipliers

    options = Options(time_limit if timeout is None else timeout, gap=parse_gap(mipgap or 0)).begun()
    translation, result = solved(problem, lambda each: run_query(each.query, options), goes_back=True)
    if verbose:
        print(presented(translation.restored(result), lambda each, _: str(each), options))
    multipliers = presented(result, offered_multipliers, options) if result.source else Multipliers(None)
    farkas = certificate_of_infeasibility(translation, result, lambda each: run_query(each.query, options))
    fill_in(translation, result, multipliers, farkas)
    return problem.value


def minima(
    function: Callable[..., Any],
    box: Sequence[tuple[float, float]],
    *,
    vectorized: bool = False,
    basis: str = "chebyshev",
    degree: int | None = None,
    noise: float = 0.0,
    max_evaluations: int = 5_000_000,
) -> Result:
    """The local minima of a function inside a box, lowest first. The answer is `numerical`: some may be missing.

    The function takes the point as one array, or one argument for each coordinate. If it is `vectorized`, each
    coordinate is an array over many points. `noise` is the standard deviation of its errors. With no `degree`, the
    degree rises until the fit is good. The coordinates of the answer are named x1, x2 and so on.

    >>> r = minima(lambda x, y: (x**2 - 1)**2 + y**2, box=[(-2, 2), (-1, 1)])
    >>> sorted(round(point["x1"], 5) for point in r.points)
    [-1.0, 1.0]
    """
    import inspect

    import numpy as np

    from polylang.methods.fitting.approximation import Search
    from polylang.methods.fitting.black_boxes import batched, minima_found
    from polylang.questions.verdict import verdict

    try:
        low, high = np.array([[float(a), float(b)] for a, b in box]).T
    except (TypeError, ValueError):
        raise InputError("the box must be a list of pairs (low, high)") from None
    try:
        inspect.signature(function).bind(low)
        takes_a_point = True
    except (TypeError, ValueError) as error:  # a ValueError means that the function has no signature
        takes_a_point = isinstance(error, ValueError)

    def at(x: Any) -> Any:
        return function(x) if takes_a_point else function(*x)

    stopwatch = Stopwatch()
    search = Search(batched(at, vectorized), low, high, basis, degree, noise, max_evaluations)
    with progress.Line() as line:
        search.report = line.refresh
        names = tuple(f"x{i + 1}" for i in range(len(low)))
        result = verdict(Query("minima", constant(0), TRUE, names), minima_found(names, search))
    return replace(result, seconds=stopwatch.seconds)
