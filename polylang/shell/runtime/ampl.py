"""polylang as a solver that AMPL, Pyomo and JuMP call: it reads STUB.nl, and writes STUB.sol."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace

from polylang.errors import InputError, Source, Unfinished
from polylang.formats import problem_files
from polylang.formats.ampl.header import Header, Lines, read_header
from polylang.formats.ampl.segments import Model
from polylang.formats.ampl.solutions import Request
from polylang.formats.floats.verdicts import with_doubt_of_floats
from polylang.formats.output import check_writable, write_atomically
from polylang.model.multipliers import Multipliers
from polylang.model.query import Query
from polylang.model.status import Status
from polylang.render.results import Style, result_text
from polylang.resources import VERSION
from polylang.result import Result, unknown, without_coordinates
from polylang.shell.runtime.files import read_in_time
from polylang.shell.runtime.presenters import offered_multipliers
from polylang.shell.runtime.runner import presented, presented_late, run_query
from polylang.shell.runtime.supervision import Options


@dataclass(frozen=True)
class Settings:
    options: Options
    method: str | None = None
    objective: int | None = None
    shows_points: bool = False
    finds_fractions: bool = True


def _message(result: Result, multipliers: Multipliers) -> str:
    """The result as the screen has it, but for its points: those follow as numbers."""
    bare = replace(result, points=(), count=None, witness=None, ray=None, family=None, identity=None, lines=())
    notes = (*result.notes, *filter(None, [multipliers.note]))
    return f"polylang {VERSION}: {result_text(replace(bare, notes=notes), Style())}"


def _opened(stub: str) -> tuple[str, Header, str]:
    """The path of the model, its header, and the path of the solution."""
    stem = stub[: -len(".nl")] if stub.lower().endswith(".nl") else stub
    source = problem_files.opening_of(path := stub if stem != stub else f"{stub}.nl")
    check_writable(f"{stem}.sol", problem_files.files_of(path))
    return path, problem_files.placed(source, lambda text: read_header(Lines(text))), f"{stem}.sol"


def refuse_options(stub: str, error: InputError) -> str:
    """Writes a solution that has only the error, since that is where a tool looks. Gives what to print."""
    _, header, destination = _opened(stub)
    message, failure = f"polylang {VERSION}: {error}", unknown("minimize", "an option is wrong")
    write_atomically(destination, Request(header).solution_text(message, failure, Multipliers(None)))
    return message


def solve_stub(stub: str, settings: Settings) -> str:
    """Gives what to print. After Ctrl-C too, the file has what is known."""
    options = settings.options.begun()
    path, header, destination = _opened(stub)
    if (settings.objective or 0) > header.objectives:
        error = InputError(f"there is no objective {settings.objective}: the model has {header.objectives}")
        return refuse_options(stub, error)
    is_from_ampl = os.environ.get("version", "").startswith("AMPL")  # noqa: SIM112  # AMPL exports its options
    request = Request(header, objective=settings.objective, mipgap=options.gap, has_own_reduced_costs=is_from_ampl)

    def read(source: Source) -> tuple[Request, Query]:
        model = Model(source, settings.finds_fractions)
        query = model.query(settings.objective)
        return replace(request, names=model.names, sense=query.sense), query

    def texts(result: Result, stop: str | None) -> tuple[str, str]:
        """The file's, and the screen's."""
        result = with_doubt_of_floats(query, result)
        if not query.written and query.has_objective and result.status == Status.OPTIMAL:  # its bounds have duals too
            result = replace(result, source=replace(query, hidden=()))
        multipliers = offered_multipliers(result, stop)
        message = _message(result, multipliers)
        printed = str(without_coordinates(result, query.hidden)) if settings.shows_points else message
        return request.solution_text(message, result, multipliers), printed

    try:
        request, query = read_in_time(path, read, options)
    except Unfinished as error:  # the calling tool is told of a limit, and not of a solver that has failed
        message = _message(result := unknown("minimize", error.message), Multipliers(None))
        write_atomically(destination, request.solution_text(message, result, Multipliers(None)))
        return message
    try:
        result = run_query(replace(query, hidden=(), method=settings.method), options)
        solution, printed = presented(result, texts, options)
    except KeyboardInterrupt as interrupt:
        if not isinstance(so_far := getattr(interrupt, "result", None), Result):
            raise
        solution, printed = presented_late(so_far, texts, interrupt, options)
    write_atomically(destination, solution)
    return printed
