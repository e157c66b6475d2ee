"""Certified critical points of generic problems, by homotopy continuation."""
