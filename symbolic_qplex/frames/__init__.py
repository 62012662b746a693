"""Frames (minimal informationally complete POVMs), and a catalogue of exact ones."""

from .catalogue import (
    default,
    depolarised_sic,
    orthocross,
    pauli4,
    random_mic,
    rational_mic,
    rotated_tetrahedron,
    sic,
    tetrahedron,
    weyl_heisenberg,
)
from .frame import Frame

__all__ = [
    "Frame",
    "default",
    "depolarised_sic",
    "orthocross",
    "pauli4",
    "random_mic",
    "rational_mic",
    "rotated_tetrahedron",
    "sic",
    "tetrahedron",
    "weyl_heisenberg",
]
