"""Cylindrical decomposition, cell by cell.

A question is asked at a sample point, and its answer comes with reasons: polynomials such that it is the same on any
cell through that point on which they keep their Lazard valuations. Only reasons are projected, and only as far as one
cell needs (Strzeboński's local projections, 2016; the coverings of Ábrahám, Davenport, England and Kremer, 2021).
"""
