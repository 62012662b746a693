"""Polynomial rings whose generators stand for atoms. A zero remainder there proves an identity.

Start with ring.py. scalar.py has the fractions over a ring, and to_sympy.py is the way back to expressions.
"""
