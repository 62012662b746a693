"""Sparse matrices over a ring: reading them, multiplying them, and elimination.

Start with matrix.py. inputs.py reads a user's matrix, linalg.py and polynomials.py have the algorithms, and
to_floats.py leads to NumPy.
"""
