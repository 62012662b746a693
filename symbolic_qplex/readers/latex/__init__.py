"""Matrices in LaTeX as people write it: tokens, macros, math segments, statements, values."""
