"""The certificate of an answer: the theorems that it asserts of the user's own query, and steps for each.

Start at `certifier.py`. Whatever has no steps that the checker takes is left to the word of the method that found it.
"""
