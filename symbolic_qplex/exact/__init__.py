"""Exact arithmetic and decisions on scalars and matrices. This layer knows no physics."""
