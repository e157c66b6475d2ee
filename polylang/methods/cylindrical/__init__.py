"""Cylindrical decomposition: complete for algebraic queries, with parameters and quantifiers too.

It proves an answer for all values of the parameters, case by case, or a set. By Lazard's theorem (McCallum, Parusiński
and Paunescu, 2019), the roots keep their order over each cell of a projection, so one sample decides a cell.

Start at `findings.py`. The cells are in `decomposition/`, and what needs none is in `logic/`.
"""
