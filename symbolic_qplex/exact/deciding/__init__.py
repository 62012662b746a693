"""Equality, signs, regions and verdicts."""
