"""The flags and words of the command line."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from fractions import Fraction

from polylang import limits
from polylang.errors import InputError
from polylang.resources import VERSION

_COMMANDS = ("run", "check", "convert")
_EPILOG = """\
With no script, polylang starts the prompt, or reads a script from a pipe.
With -AMPL, it reads STUB.nl and writes STUB.sol; polylang -= lists the options for that.

exit status: 0 every query was answered; 1 an assertion or a certificate failed; 2 the input is wrong;
3 some query ended unknown; 130 interrupted
"""


def seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, found {text!r}")


def size(text: str) -> int:
    from polylang.execution.memory import parse_size

    try:
        return parse_size(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(error.message) from None


def gap(text: str) -> Fraction:
    from polylang.shell.gaps import parse_gap

    try:
        return parse_gap(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(error.message) from None


def digit_count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 20 and 1 <= int(text) <= limits.DIGITS):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {limits.DIGITS:,}, found {text!r}")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="polylang",
        usage="polylang [run] [OPTIONS] [FILE | -c TEXT]\n       polylang convert IN OUT\n"
        "       polylang check [--all] CERTIFICATE.json\n       polylang STUB -AMPL [NAME=VALUE ...]",
        description="Exact global optimization with polynomials, radicals and matrix inequalities.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="FILE",
        help="a .pl script, - for standard input, or a problem: .dat-s, .json, .pip, .lp, .mps, .qps, .nl, .smt2, .ms",
    )
    parser.add_argument("-c", dest="text", metavar="TEXT", help="run this text as a script")
    parser.add_argument("--json", action="store_true", help="print one JSON object a line for each query")
    parser.add_argument("--timeout", type=seconds, metavar="SECONDS", help="the time allowed to each statement")
    parser.add_argument("--gap", type=gap, help="stop once the bounds on an optimum are this near, such as 1%% or 0.01")
    parser.add_argument("--memory", type=size, metavar="SIZE", help="the memory allowed to it, such as 500M or 2G")
    parser.add_argument("--workers", type=int, metavar="N", help="local processes (one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send independent tasks to this Dask scheduler")
    parser.add_argument("--digits", type=digit_count, metavar="N", help="significant digits (15; 30 with --json)")
    parser.add_argument("--certificate", metavar="FILE", help="write the last query's certificate; FILE.v is for Rocq")
    parser.add_argument("--all", action="store_true", help="let check print every row of a long statement")
    parser.add_argument("-v", "--version", action="version", version=f"polylang {VERSION}")
    return parser


def parsed(arguments: Sequence[str]) -> argparse.Namespace:
    parser, listed = _parser(), list(arguments)
    if "-c" in listed[:-1]:  # argparse would take text such as -x^2 for an option
        i = listed.index("-c")
        listed[i : i + 2] = [f"-c={listed[i + 1]}"]
    options = parser.parse_intermixed_args(listed)
    options.command = options.words.pop(0) if options.words and options.words[0] in _COMMANDS else "run"
    if options.command == "convert":
        if len(options.words) != 2 or options.text is not None:
            parser.error("name the file to convert, and the file to write")
    elif len(options.words) + (options.text is not None) > 1:
        parser.error("give one script: a file, or -c TEXT")
    if options.command == "check" and not options.words:
        parser.error("name the certificate to check")
    options.path = options.words[0] if options.words and options.words[0] != "-" else None
    return options
