"""Atoms, rings and matrices, and the way back to SymPy."""
