"""Certificates as theorems of Rocq, which is then a second checker."""
