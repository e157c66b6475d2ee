"""The command line."""

from __future__ import annotations

import argparse
import atexit
import gc
import io
import math
import os
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from polylang import limits
from polylang.errors import AssertionFailed, InputError, PolylangError, Source, missing_library
from polylang.resources import VERSION

if TYPE_CHECKING:
    from polylang.runtime.runner import Options, Presenter

ANSWERED, FAILED, BAD_INPUT, UNKNOWN, INTERRUPTED, PIPE_CLOSED = 0, 1, 2, 3, 130, 141

_EPILOG = """\
With no script, polylang starts the prompt, or reads a script from a pipe.

exit status: 0 every query was answered; 1 an assertion or a certificate failed; 2 the input is wrong;
3 some query ended unknown; 130 interrupted
"""


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, found {text!r}")


def _size(text: str) -> int:
    from polylang.execution.memory import parse_size

    try:
        return parse_size(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(error.message) from None


def _digits(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 20 and 1 <= int(text) <= limits.DIGITS):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {limits.DIGITS:,}, found {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="polylang",
        usage="polylang [run] [OPTIONS] [FILE | -c TEXT]\n       polylang convert IN OUT\n"
        "       polylang check CERTIFICATE.json",
        description="Exact global optimization with polynomials, radicals and matrix inequalities.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="FILE",
        help="a .pl script, - for standard input, or a problem: .dat-s, .json, .pip, .lp, .ms",
    )
    parser.add_argument("-c", dest="text", metavar="TEXT", help="run this text as a script")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line for each query")
    parser.add_argument("--timeout", type=_seconds, metavar="SECONDS", help="the time allowed to each statement")
    parser.add_argument("--memory", type=_size, metavar="SIZE", help="the memory allowed to it, such as 500M or 2G")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send independent tasks to this Dask scheduler")
    parser.add_argument("--digits", type=_digits, metavar="N", help="significant digits (15; 30 with --json)")
    parser.add_argument("--certificate", metavar="FILE", help="write the last query's certificate to this file")
    parser.add_argument("--version", action="version", version=f"polylang {VERSION}")
    return parser


def _parsed(arguments: Sequence[str]) -> argparse.Namespace:
    parser, listed = _parser(), list(arguments)
    if "-c" in listed[:-1]:  # argparse would take text such as -x^2 for an option
        i = listed.index("-c")
        listed[i : i + 2] = [f"-c={listed[i + 1]}"]
    options = parser.parse_intermixed_args(listed)
    options.command = options.words.pop(0) if options.words[:1] in (["run"], ["check"], ["convert"]) else "run"
    if options.command == "convert":
        if len(options.words) != 2 or options.text is not None:
            parser.error("name the file to convert, and the file to write")
    elif len(options.words) + (options.text is not None) > 1:
        parser.error("give one script: a file, or -c TEXT")
    if options.command == "check" and not options.words:
        parser.error("name the certificate to check")
    options.path = options.words[0] if options.words and options.words[0] != "-" else None
    return options


def _source(options: argparse.Namespace) -> Source:
    from polylang.syntax import reading

    if options.text is not None:
        return reading.from_bytes("<command>", os.fsencode(options.text))
    if options.path:
        return reading.from_file(options.path)
    return reading.from_bytes("<stdin>", sys.stdin.buffer.read(limits.FILE_BYTES + 1) if sys.stdin else b"")


def _settings(options: argparse.Namespace) -> Options:
    from polylang.runtime.runner import Options

    return Options(
        timeout=options.timeout,
        digits=options.digits,
        wants_certificate=options.certificate is not None,
        saves_pictures=True,
        memory=options.memory,
        workers=options.workers,
        scheduler=options.scheduler,
    )


def _outputs(options: argparse.Namespace, present: Presenter) -> Iterator[tuple[object, str | None]]:
    """Each statement's value, and what to print for it."""
    from polylang.runtime import files
    from polylang.runtime.interpreter import Environment
    from polylang.runtime.runner import run_source

    if files.is_problem_file(options.path):
        try:
            result = files.solve_file(_source(options), _settings(options))
        except KeyboardInterrupt as interrupt:
            if so_far := getattr(interrupt, "result", None):
                yield so_far, present(so_far)
            raise
        yield result, present(result)
    else:
        for report in run_source(_source(options), Environment(), _settings(options), present, options.path):
            yield report.value, report.text


def _convert(options: argparse.Namespace) -> int:
    from polylang.runtime.files import convert

    convert(options.words[0], options.words[1], _settings(options))
    return ANSWERED


def _run(options: argparse.Namespace) -> int:
    from polylang.formats.output import write_atomically
    from polylang.model.answer import is_open
    from polylang.result import Result
    from polylang.runtime import presenters

    present = (presenters.for_json if options.json else presenters.for_screen)(options.digits)
    if options.text is None and not options.words and sys.stdin and sys.stdin.isatty():
        from polylang.repl import interact

        interact(_settings(options), present)
        return ANSWERED
    status, after_result, last = ANSWERED, None, None
    for value, text in _outputs(options, present):
        result = value if isinstance(value, Result) else None
        if result and text is not None:
            status, last = UNKNOWN if is_open(result) else status, result
        if text is not None:
            spaced = not options.json and after_result is not None and (after_result or result)
            print("\n" * bool(spaced) + text, flush=True)
            after_result = result is not None
    if options.certificate is not None:
        if last is None or last.certificate is None:
            from polylang.planner.certification import why_none

            cause = f"the last query has no certificate: {why_none(last)}" if last else "the script has no query"
            print(f"error: {options.certificate} was not written, because {cause}", file=sys.stderr)
            return status or FAILED
        write_atomically(options.certificate, last.certificate + "\n")
    return status


def _check(options: argparse.Namespace) -> int:
    from polylang.certificates.identity import Invalid
    from polylang.certificates.storage import checked
    from polylang.execution.processes import Stopped
    from polylang.runtime.runner import Options, guarded

    source = _source(options)

    def verdict() -> tuple[int, str]:
        try:
            return ANSWERED, "\n".join(f"proved: {statement}" for statement in checked(source))
        except Invalid as error:
            return FAILED, f"not proved: {error}"

    # A stranger's file gets limits even where none were asked for.
    settings = Options(options.timeout or limits.CHECK_SECONDS, memory=options.memory or limits.CHECK_BYTES)
    try:
        status, text = guarded(verdict, settings)
    except Stopped as stopped:
        status, text = FAILED, f"not proved: {stopped}; --timeout and --memory allow more"
    print(text, file=sys.stderr if status else sys.stdout)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    # Most objects come from imports and live to the end. Collecting them only slows a short run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = _parsed(sys.argv[1:] if arguments is None else arguments)
        return {"run": _run, "check": _check, "convert": _convert}[options.command](options)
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
