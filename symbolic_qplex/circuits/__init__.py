"""Quantum circuits as exact pseudostochastic walks."""
