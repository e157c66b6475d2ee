"""The command line."""

from __future__ import annotations

import argparse
import io
import math
import os
import sys
from collections.abc import Sequence

from polylang import limits
from polylang.errors import AssertionFailed, InputError, PolylangError, Source
from polylang.resources import VERSION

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


def _digits(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 20 and 1 <= int(text) <= limits.DIGITS):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {limits.DIGITS:,}, found {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="polylang",
        usage="polylang [run] [OPTIONS] [FILE.pl | -c TEXT]\n       polylang check CERTIFICATE.json",
        description="Exact global optimization with polynomials, radicals and matrix inequalities.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("words", nargs="*", metavar="FILE.pl", help="the script to run; - for standard input")
    parser.add_argument("-c", dest="text", metavar="TEXT", help="run this text as a script")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line for each query")
    parser.add_argument("--timeout", type=_seconds, metavar="SECONDS", help="the time allowed to each statement")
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
    options.command = options.words.pop(0) if options.words[:1] in (["run"], ["check"]) else "run"
    if len(options.words) + (options.text is not None) > 1:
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


def _run(options: argparse.Namespace) -> int:
    from polylang.formats.output import write_atomically
    from polylang.model.result import Result
    from polylang.model.status import Status
    from polylang.runtime import presenters
    from polylang.runtime.interpreter import Environment
    from polylang.runtime.runner import Options, run_source

    settings = Options(options.timeout, options.digits, options.certificate is not None)
    present = (presenters.for_json if options.json else presenters.for_screen)(options.digits)
    if options.text is None and not options.words and sys.stdin and sys.stdin.isatty():
        from polylang.repl import interact

        interact(settings, present)
        return ANSWERED
    status, after_result, certificate = ANSWERED, None, None
    for report in run_source(_source(options), Environment(), settings, present, options.path):
        result = report.value if isinstance(report.value, Result) else None
        if result and report.text is not None:
            status, certificate = UNKNOWN if result.status == Status.UNKNOWN else status, result.certificate
        if report.text is not None:
            spaced = not options.json and after_result is not None and (after_result or result)
            print("\n" * bool(spaced) + report.text, flush=True)
            after_result = result is not None
    if options.certificate is not None:
        if certificate is None:
            print(
                f"error: the last query has no certificate, so {options.certificate} was not written", file=sys.stderr
            )
            return status or FAILED
        write_atomically(options.certificate, certificate + "\n")
    return status


def _check(options: argparse.Namespace) -> int:
    from polylang.certificates.files import from_json
    from polylang.certificates.identity import Invalid, verify
    from polylang.certificates.text import statement

    try:
        verify(certificate := from_json(_source(options)))
    except Invalid as error:
        print(f"not proved: {error}", file=sys.stderr)
        return FAILED
    print(f"proved: {statement(certificate)}")
    return ANSWERED


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        options = _parsed(sys.argv[1:] if arguments is None else arguments)
        return _check(options) if options.command == "check" else _run(options)
    except PolylangError as error:
        print(error, file=sys.stderr)
        return FAILED if isinstance(error, AssertionFailed) else BAD_INPUT if isinstance(error, InputError) else UNKNOWN
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would fail again, flushing at exit
        if isinstance(error, BrokenPipeError):
            return PIPE_CLOSED
        print(f"error: {error}", file=sys.stderr)
        return UNKNOWN
