"""What each command does, and its exit status."""

from __future__ import annotations

import atexit
import contextlib
import gc
import io
import os
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

from polylang import interrupts, limits
from polylang.errors import AssertionFailed, InputError, PolylangError, Source, missing_library
from polylang.shell.cli.arguments import parsed

if TYPE_CHECKING:
    from polylang.shell.runtime.runner import Presenter
    from polylang.shell.runtime.supervision import Options

ANSWERED, FAILED, BAD_INPUT, UNKNOWN, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 3, interrupts.INTERRUPTED, 141


def _source(options: Namespace) -> Source:
    from polylang.formats.problem_files import source_of
    from polylang.syntax import reading

    if options.text is not None:
        if options.text.isascii():  # the decoder takes a while to load
            return reading.from_text("<command>", options.text)
        return reading.from_bytes("<command>", os.fsencode(options.text))
    if options.path:
        return source_of(options.path)
    return reading.from_bytes("<stdin>", sys.stdin.buffer.read(limits.FILE_BYTES + 1) if sys.stdin else b"")


def _settings(options: Namespace) -> Options:
    from polylang.shell.runtime.supervision import Options

    return Options(
        timeout=options.timeout,
        digits=options.digits,
        gap=options.gap,
        prints_every_answer=options.json,
        wants_certificate=options.certificate is not None,
        is_for_rocq=_is_for_rocq(options),
        saves_pictures=True,
        memory=options.memory,
        workers=options.workers,
        scheduler=options.scheduler,
        outputs=() if options.certificate is None else (options.certificate,),
    )


def _inputs(options: Namespace) -> frozenset[str]:
    """The files that are known to be read before the script starts."""
    from polylang.formats.problem_files import files_of

    return frozenset(files_of(options.path or "/dev/stdin") if options.text is None else ())


def _is_smt(options: Namespace) -> bool:
    """Then the answers are in SMT-LIB's words."""
    return (options.path or "").lower().endswith((".smt2", ".smt2.gz"))


def _help(topic: str, names: Any) -> str:
    from polylang.shell.repl.help import help_on

    return help_on(topic, names)


def _outputs(options: Namespace, present: Presenter) -> Iterator[tuple[object, str | None]]:
    """Each value that is printed, with its text; and each other answer, with none."""
    from polylang.shell.runtime import files
    from polylang.shell.runtime.interpreter import Environment
    from polylang.shell.runtime.programs import Printed
    from polylang.shell.runtime.runner import presented, presented_late, run_source

    settings = _settings(options)
    if _is_smt(options):
        from polylang.shell.runtime.smt import responses

        for answer, text in responses(options.path, settings):
            if not options.json:
                yield answer, text
            elif answer is not None:
                yield answer, presented(answer, present, settings.begun(answer.seconds))
    elif files.is_problem_file(options.path):
        settings = settings.begun()
        try:
            result = files.solve_file(options.path, settings)
            shown = presented(result, present, settings)
        except KeyboardInterrupt as interrupt:
            if (so_far := getattr(interrupt, "result", None)) is not None:
                yield so_far, presented_late(so_far, present, interrupt, settings)
            raise
        yield result, shown
    else:
        environment = Environment()
        environment.inputs = frozenset(map(os.path.realpath, _inputs(options)))
        for report in run_source(_source(options), environment, settings, present, options.path, help_on=_help):
            if options.json and isinstance(report.value, Printed):  # the standard output has only objects
                print(report.text, file=sys.stderr, flush=True)
            elif report.text is not None or not report.took_effect:
                yield report.value, report.text


def _convert(options: Namespace) -> int:
    from polylang.shell.runtime.files import convert

    convert(options.words[0], options.words[1], _settings(options))
    return ANSWERED


def _run(options: Namespace) -> int:
    from polylang.model.answer import is_open
    from polylang.result import Result
    from polylang.shell.runtime import presenters

    present = (presenters.for_json if options.json else presenters.for_screen)(options.digits)
    if options.text is None and not options.words and sys.stdin and sys.stdin.isatty():
        from polylang.shell.repl import interact

        interrupts.raise_as_usual()
        interact(_settings(options), present)
        return ANSWERED
    if options.certificate is not None:
        from polylang.formats.output import check_writable, write_atomically

        check_writable(options.certificate, _inputs(options))
    status, after_result, last, has_earlier = ANSWERED, None, None, False
    for value, text in _outputs(options, present):
        result = value if isinstance(value, Result) else None
        if result is not None and (text is not None or not _is_smt(options)):
            has_earlier |= last is not None and last.certificate not in (None, result.certificate)
            status, last = UNKNOWN if is_open(result) or text == "unknown" else status, result
        if text is not None:
            borders_a_result = after_result is not None and (after_result or result is not None)
            print("\n" * (borders_a_result and not (options.json or _is_smt(options))) + text, flush=True)
            after_result = result is not None
    if options.certificate is not None:
        if last is None or last.certificate is None:
            from polylang.questions.certification.certifier import why_none

            cause = (
                "the script has no query" if last is None else f"the last query has no certificate: {why_none(last)}"
            )
            print(f"error: {options.certificate} was not written, because {cause}", file=sys.stderr)
            return status or FAILED
        if has_earlier:
            print(f"note: {options.certificate} is about the last answer only, not those before it", file=sys.stderr)
        if _is_for_rocq(options):
            return _write_for_rocq(options.certificate, last.certificate) or status
        write_atomically(options.certificate, last.certificate + "\n")
    return status


def _is_for_rocq(options: Namespace) -> bool:
    return str(options.certificate).endswith(".v")


def _write_for_rocq(path: str, certificate: str) -> int:
    """The file has the theorems that can be translated. It is a failure if any is left out."""
    from polylang.formats.output import write_atomically
    from polylang.formats.rocq.theorems import from_certificate

    text, refusals = from_certificate(certificate)
    if text:
        write_atomically(path, text)
    if refusals:
        outcome = "was written, but leaves out" if text else "was not written, because it would leave out"
        hint = "a certificate whose name does not end in .v has every theorem, for `polylang check`"
        print(f"error: {path} {outcome}", *refusals, sep="\n  ", end=f"\nhint: {hint}\n", file=sys.stderr)
    return FAILED if refusals else ANSWERED


def _check(options: Namespace) -> int:
    from polylang.shell.cli.checking import outcome

    is_accepted, text = outcome(options)
    print(text, file=sys.stdout if is_accepted else sys.stderr)
    return ANSWERED if is_accepted else FAILED


def _command(arguments: Sequence[str]) -> int:
    if "-c" in arguments or not {"-AMPL", "-="} & set(arguments):
        options = parsed(arguments)
        return {"run": _run, "check": _check, "convert": _convert}[options.command](options)
    from polylang.shell.cli import ampl

    if "-=" in arguments:
        print(ampl.listing())
    else:
        ampl.solve(arguments)
    return ANSWERED


def main(arguments: Sequence[str] | None = None) -> int:
    # Most objects come from imports and live to the end. Collecting them only slows a short run.
    gc.set_threshold(200_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _command(sys.argv[1:] if arguments is None else arguments)
    except PolylangError as error:
        print(error, file=sys.stderr)
        return FAILED if isinstance(error, AssertionFailed) else BAD_INPUT if isinstance(error, InputError) else UNKNOWN
    except ModuleNotFoundError as error:
        print(f"error: {missing_library(error)}", file=sys.stderr)
        return UNKNOWN
    except MemoryError:
        print("error: the memory ran out", file=sys.stderr)
        return UNKNOWN
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would fail again, flushing at exit
        if isinstance(error, BrokenPipeError):
            return PIPE_CLOSED
        print(f"error: {error}", file=sys.stderr)
        return UNKNOWN


def run() -> NoReturn:
    """The program. It ends without taking its modules apart, which is a twentieth of a short run."""
    status = None

    def leave() -> None:  # it is registered first, so it runs last
        if status is not None:
            with contextlib.suppress(AttributeError, OSError, ValueError):
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(status)

    atexit.register(leave)
    try:
        status = main()
        interrupts.end_at_once()
    except KeyboardInterrupt:  # a second one, or one that came as `main` ended
        status = INTERRUPTED
    sys.exit(status)
