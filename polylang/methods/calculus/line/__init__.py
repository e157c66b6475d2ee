"""Functions of one variable: their zeros, signs, periods and optima."""
