"""Queries with quantifiers or parameters, and solution sets, by `algebra/cylinders` and `algebra/logic`."""
