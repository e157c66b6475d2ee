"""`plot`: answer the query, draw it, and put the picture where it belongs."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from dataclasses import replace
from itertools import count

from polylang.errors import InputError, Refusal
from polylang.execution import progress
from polylang.execution.races import Budget, race
from polylang.formats.output import write_atomically
from polylang.model.picture import Picture
from polylang.model.query import Query
from polylang.model.status import Guarantee, Status
from polylang.render.plots import check_drawable, drawn
from polylang.result import Result, unknown
from polylang.syntax import tree

Solver = Callable[[Query, Budget], Result]


def plotted(node: tree.Query, query: Query, solve: Solver, budget: Budget, needs_file: bool) -> Result:
    """With no file named, a picture that `needs_file` gets the first free name of plot-1.png, plot-2.png and so on."""
    check_drawable(query)
    path = node.file.text if node.file else None
    if path is None and needs_file:
        path = next(name for k in count(1) if not os.path.lexists(name := f"plot-{k}.png"))
    file_format = "png" if path is None else os.path.splitext(path)[1][1:].lower()
    if node.file and file_format not in ("png", "svg"):
        raise InputError("a picture's file must end in .png or .svg", node.file.span)
    result = Result(query="plot", status=Status.SOLVED, guarantee=Guarantee.NUMERICAL, method="sampling")
    if query.kind != "plot":
        brief = budget.limited(math.inf, 0.7)
        try:
            result = race([lambda: solve(query, brief)], budget.limited(math.inf, 0.75))
        except Refusal as refusal:
            result = unknown(query.kind, refusal)
    progress.stage("drawing")
    text = node.span.source.text[node.span.start : node.file.span.start if node.file else node.span.end]
    title = text[len("plot") :].strip().removesuffix("to" if node.file else "")
    picture = Picture(file_format, drawn(query, result, title, file_format), path)
    if path is not None:
        write_atomically(path, picture.data)
    return replace(result, picture=picture)
