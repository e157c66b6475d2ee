"""`plot`: answer the query, draw it, and put the picture where it belongs."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from polylang.errors import InputError, Refusal
from polylang.execution import processes, progress
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.expression import Expression, constant
from polylang.expressions.formulas import TRUE, All
from polylang.formats.output import write_atomically
from polylang.model.picture import Picture
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.render.plots import check_drawable, drawn
from polylang.result import Result, unknown
from polylang.shell.runtime import ledger
from polylang.syntax import tree

Solver = Callable[[Query, Budget], Result]

_WORK_TO_SHORTEN, _WORK_BEFORE_A_PICTURE = 1 * MEGA, 1 * MEGA
_SAMPLED = Result(query="plot", status=Status.SOLVED, guarantee=Guarantee.NUMERICAL, method="sampling")


def _of_the_parameters(query: Query) -> Query:
    """An optimum is drawn as a function of the parameters, and anything else in all its names."""
    if not query.parameters:
        return query
    names = query.parameters if query.has_objective else (*query.parameters, *query.variables)
    constraints = query.assumptions if query.has_objective else All((query.assumptions, query.constraints))
    return replace(query, kind="plot", variables=names, constraints=constraints, parameters=(), assumptions=TRUE)


def _to_draw(query: Query, result: Result, budget: Budget) -> tuple[Query, Result]:
    """With no quantifier."""
    from polylang.questions.sets import best_set

    shown = _of_the_parameters(query)
    if query.parameters and query.has_objective:
        if not isinstance(result.value, Expression):
            raise Refusal(f"there is no optimal value to draw{f': {result.reason}' * bool(result.reason)}")
        shown = replace(shown, objective=result.value)
    if not shown.has_quantifiers:
        return shown, result
    if result.set:
        return replace(shown, constraints=result.set), result
    constraints, claim = (
        best_set(Query("solve", constant(0), each, shown.variables), budget, _WORK_TO_SHORTEN)
        for each in (shown.constraints, shown.claim)
    )
    return replace(shown, constraints=constraints, claim=claim), result


def plotted(node: tree.Query, query: Query, solve: Solver, budget: Budget, needs_file: bool) -> Result:
    """With no file named, a picture that `needs_file` gets the first free name of plot-1.png, plot-2.png and so on."""
    check_drawable(_of_the_parameters(query))
    path = node.file.text if node.file else None
    if path is None and needs_file:
        path = next(name for k in count(1) if not os.path.lexists(name := f"plot-{k}.png"))
    file_format = "png" if path is None else os.path.splitext(path)[1][1:].lower()
    if node.file and file_format not in ("png", "svg"):
        raise InputError("a picture's file must end in .png or .svg", node.file.span)
    if path is not None:
        ledger.reserve(path)
    text = node.span.source.text[node.span.start : node.file.span.start if node.file else node.span.end]
    title = text[len("plot") :].strip().removesuffix("to" if node.file else "")

    def with_picture(result: Result) -> Result:
        progress.stage("drawing")
        picture = Picture(file_format, drawn(*_to_draw(query, result, budget), title, file_format), path)
        if path is not None:
            write_atomically(path, picture.data)
        return replace(result, picture=picture)

    if query.kind == "plot":
        return with_picture(_SAMPLED)
    if (quick := attempt(lambda: solve(query, budget), budget.limited(_WORK_BEFORE_A_PICTURE))) is not None:
        return with_picture(quick)
    if query.is_plain:  # a query that is stopped still leaves a picture, with no answer in it
        processes.interim(with_picture(unknown(query.kind, "")))
    return with_picture(solve(query, budget))
