"""Exponentials, logarithms and kernels."""
