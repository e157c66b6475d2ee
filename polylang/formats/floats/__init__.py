"""The rule for data that come as binary floats, and so are known only to their last digit.

Every door reads its floats with `numbers.py`, and marks its query with their `Rounding`. Then `verdicts.py` answers the
query: it has `equations.py` and `matrices.py` restore what rounding has broken, and asks whether the verdict would
survive other last digits.
"""
