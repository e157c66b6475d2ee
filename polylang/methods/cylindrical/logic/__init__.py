"""Formulas with quantifiers over the signs of polynomials: what can be done to them without a decomposition."""
