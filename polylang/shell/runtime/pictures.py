"""`plot`: answer the query, draw it, and put the picture where it belongs."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import count

from polylang.algebra.numbers.notation import natural_order
from polylang.compiler.evaluator import Scope
from polylang.compiler.figures import Extras, captions_of, without_extras
from polylang.compiler.query import make_query
from polylang.errors import InputError, Refusal
from polylang.execution import processes, progress
from polylang.execution.races import Budget, attempt
from polylang.execution.work import MEGA
from polylang.expressions.expression import Expression, constant, variables_in
from polylang.expressions.formulas import TRUE, All, Formula, expressions_in
from polylang.formats.output import write_atomically
from polylang.model.picture import Picture
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.render.plots import check_drawable, drawn
from polylang.render.plots.layers import Captions, Layers
from polylang.render.values import inline_text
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


def _with_axes(query: Query, extras: Extras) -> Query:
    """With the variables of the further sets and the field too, in the order of the axes."""
    parts = [*extras.rates, *(e for _, each in extras.sets for e in expressions_in(each))]
    names = sorted({*query.variables, *extras.axes, *variables_in(parts)}, key=natural_order)
    if len(names) != 2 or query.curves or (query.kind != "plot" and len(query.variables) != 2):
        hint = "name the axes by their ranges, as in subject to x in [-2, 2], y in [-2, 2]"
        raise InputError(f"sets and fields are drawn over two variables, and this has {len(names)}", hint=hint)
    return replace(query, variables=tuple(extras.axes or names))


def _layers(extras: Extras, names: tuple[str, ...], domains: Mapping[str, Formula], budget: Budget) -> Layers:
    """Each set lies in the declared domains, and has no quantifier."""
    sets = []
    for text, formula in extras.sets:
        own = replace(make_query("plot", formula, [], domains), variables=names)
        sets.append((text or inline_text(formula), _to_draw(own, _SAMPLED, budget)[0].constraints))
    return Layers(tuple(sets), tuple(extras.rates))


def _usual_title(node: tree.Query) -> str:
    """The statement, without its file and its captions."""
    end = min(each.span.start for each in (node.file, *node.captions) if each) if node.file or node.captions else None
    text = node.span.source.text[node.span.start + len("plot") : end or node.span.end].strip()
    return re.sub(r"(?i)\s*(\bto|\bwith|,)$", "", text) if end else text


@dataclass(frozen=True)
class Figure:
    """A `plot` statement, with the parts that are not its query evaluated."""

    node: tree.Query
    extras: Extras
    captions: Captions
    domains: Mapping[str, Formula]


def figure_of(node: tree.Query, scope: Scope, domains: Mapping[str, Formula]) -> Figure:
    rest, extras = without_extras(node, scope)
    return Figure(rest, extras, Captions(**captions_of(node, scope)), domains)


def plotted(figure: Figure, query: Query, solve: Solver, budget: Budget, needs_file: bool) -> Result:
    """With no file named, a picture that `needs_file` gets the first free name of plot-1.png, plot-2.png and so on."""
    node, extras, frame = figure.node, figure.extras, _of_the_parameters(query)
    if has_layers := bool(extras.sets or extras.rates):
        frame = _with_axes(frame, extras)
    check_drawable(frame)
    path = node.file.text if node.file else None
    if path is None and needs_file:
        path = next(name for k in count(1) if not os.path.lexists(name := f"plot-{k}.png"))
    file_format = "png" if path is None else os.path.splitext(path)[1][1:].lower()
    if node.file and file_format not in ("png", "svg", "pdf"):
        raise InputError("a picture's file must end in .png, .svg or .pdf", node.file.span)
    if path is not None:
        ledger.reserve(path)
    layers = _layers(extras, frame.variables, figure.domains, budget) if has_layers else Layers()

    def with_picture(result: Result) -> Result:
        progress.stage("drawing")
        shown, answer = _to_draw(query, result, budget)
        if has_layers:
            shown = replace(shown, variables=frame.variables)
            answer = replace(answer, points=tuple({x: point[x] for x in frame.variables} for point in answer.points))
        data = drawn(shown, answer, _usual_title(node), file_format, figure.captions, layers)
        picture = Picture(file_format, data, path)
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
