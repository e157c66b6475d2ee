"""polylang as a solver that AMPL, Pyomo and JuMP call: it reads STUB.nl, and writes STUB.sol."""

from __future__ import annotations

from dataclasses import dataclass, replace

from polylang.errors import Source, Unfinished
from polylang.formats import problem_files
from polylang.formats.ampl.header import Header, Lines, read_header
from polylang.formats.ampl.segments import Model
from polylang.formats.ampl.solutions import solution_text
from polylang.formats.floats.verdicts import with_doubt_of_floats
from polylang.formats.output import check_writable, write_atomically
from polylang.model.multipliers import Multipliers
from polylang.model.query import Query
from polylang.render.results import Style, result_text
from polylang.resources import VERSION
from polylang.result import Result, unknown, without_coordinates
from polylang.shell.runtime.files import read_in_time
from polylang.shell.runtime.presenters import offered_multipliers
from polylang.shell.runtime.runner import Options, presented, presented_late, run_query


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


def solve_stub(stub: str, settings: Settings) -> str:
    """Gives what to print. After Ctrl-C too, the file has what is known."""
    stem = stub[: -len(".nl")] if stub.lower().endswith(".nl") else stub
    options = settings.options.begun()
    source = problem_files.source_of(stub if stem != stub else f"{stub}.nl")
    check_writable(f"{stem}.sol", problem_files.files_of(source.name))

    def read(source: Source) -> tuple[Header, list[str], Query]:
        model = Model(source, settings.finds_fractions)
        return model.header, model.names, model.query(settings.objective)

    def texts(result: Result, stop: str | None) -> tuple[str, str]:
        """The file's, and the screen's."""
        result = with_doubt_of_floats(query, result)
        multipliers = offered_multipliers(result, stop)
        message = _message(result, multipliers)
        printed = str(without_coordinates(result, query.hidden)) if settings.shows_points else message
        return solution_text(message, header, names, result, multipliers.entries or (), options.gap), printed

    try:
        header, names, query = read_in_time(source, read, options)
    except Unfinished as error:  # the calling tool is told of a limit, and not of a solver that has failed
        message = _message(result := unknown("minimize", error.message), Multipliers(None))
        write_atomically(f"{stem}.sol", solution_text(message, read_header(Lines(source)), (), result, ()))
        return message
    try:
        result = run_query(replace(query, hidden=(), method=settings.method), options)
        solution, printed = presented(result, texts, options)
    except KeyboardInterrupt as interrupt:
        if not isinstance(so_far := getattr(interrupt, "result", None), Result):
            raise
        solution, printed = presented_late(so_far, texts, interrupt, options)
    write_atomically(f"{stem}.sol", solution)
    return printed
