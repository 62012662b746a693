"""Matrices that stay real where a frequency in them turns imaginary, as beyond critical damping.

A ring takes each radical, cosine and sine to be real. But cos(x) and sin(x)/x are real wherever x² is, and
only unbounded. Signs are therefore judged with these two as opaque real values.
"""

from __future__ import annotations

from typing import Any

import sympy as sp

from .atoms import EvenFunction, reality_condition_of
from .matrix import Matrix


def real_form(matrix: Matrix) -> Matrix:
    """The same matrix, written in `EvenFunction`s of each angle that may be imaginary."""
    ring, everywhere = matrix.ring, matrix.reality_condition() is sp.true
    values, changed = [variable.expr for variable in ring.variables], False
    for index in () if everywhere else matrix.used(closed=True):
        atom = ring.atoms[index]
        if atom.kind in ("cos", "sin"):
            angle = atom.multiple * atom.key
            square = sp.expand_mul(angle**2)
            if reality_condition_of(square) != reality_condition_of(angle):
                function, factor = (sp.cos, 1) if atom.kind == "cos" else (sp.sinc, angle)
                values[index], changed = factor * EvenFunction(function(angle), square), True
    if not changed:
        return matrix
    bottom = ring.plain_expression(matrix.denominator, values)
    entries = {(i, j): ring.plain_expression(poly, values) / bottom for i, j, poly in matrix.items()}
    return Matrix.from_entries(matrix.shape, entries)


def in_plain_sympy(expr: sp.Basic) -> Any:
    """An expression or a condition with each `EvenFunction` replaced by its value."""
    with sp.evaluate(False):
        return expr.xreplace({part: part.args[0] for part in expr.atoms(EvenFunction)})
