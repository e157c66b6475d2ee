"""The sizes past which input is refused. `docs/reference/language.md` lists them."""

from polylang.errors import TooLarge

FILE_BYTES = 64 * 2**20
NESTING, BLOCKS = 200, 20
CALL_DEPTH = 1000
NUMBER_BITS = 10**7
DEGREE, POWER_OF_A_SUM = 10**6, 50_000
ROOT_INDEX, ALGEBRAIC_INDEX = 10**18, 1000
TERMS = 2 * 10**6
EXPANSION_BITS = 10**9
LIST_LENGTH, TABLE_CELLS = 10**6, 2 * 10**6
LOOP_STEPS = 2 * 10**6
STEPS = 10**8
CONSTRAINTS = 4 * 10**6
VARIABLES = 10**6
GENERATED = 20_000  # the coefficients of an unknown polynomial, the entries of a Gram matrix, the cases of a quantifier
# FLINT has an exponent of each variable in each term, and changes rings by a dense matrix. Past these, methods refuse.
RING_VARIABLES, RING_EXPONENTS = 5000, 10**8
WORKERS = 1024
DIGITS = 10**6
NAME_LENGTH = 10**7
RANGE_LENGTH = 10**18
LISTED_POINTS = 10_000
CHECK_SECONDS, CHECK_BYTES = 600, 4 * 2**30


def check(size: float, limit: int, what: str) -> None:
    if size > limit:
        raise TooLarge(f"{what} is past the limit of {limit:,}")
