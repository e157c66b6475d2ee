"""Runs methods on a problem, and keeps what they prove. It imports no method.

`table` lists the methods, `plan` orders them, `scheduler` runs the plan, and `ledger` checks and keeps their claims.
A method or a question that needs another method calls `ask`.
"""
