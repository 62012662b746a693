"""Exact arithmetic with symbols, which takes the place of SymPy's `simplify`.

expressions/ takes an expression apart into atoms, rings/ gives polynomials in those atoms a normal form,
matrices/ does linear algebra over them, and simplify/ finds a short way to write the outcome. Start with
rings/ring.py.
"""
