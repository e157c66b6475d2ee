"""The data that ships with the package."""

import os

VERSION = "0.1.0"


def data_folder(name: str) -> str:
    """`grammar` or `stdlib`: inside the package in a wheel, beside it in a checkout."""
    package = os.path.dirname(os.path.abspath(__file__))
    inside = os.path.join(package, name)
    return inside if os.path.isdir(inside) else os.path.join(os.path.dirname(package), name)
