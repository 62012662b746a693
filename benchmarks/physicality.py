"""Deciding whether a bare numeric matrix is a channel. The targets are absolute: 1 s and 10 s."""

import random

import numpy as np
import sympy as sp
from harness import measure, report, serve
from sympy.polys.matrices import DomainMatrix

import symbolic_qplex as sq


def exact_channel(dim, rank):
    """A mixture of random rational unitaries, which lies on the boundary if `rank` is below dim²."""
    rng, one = random.Random(0), DomainMatrix.eye(dim, sp.QQ_I)
    kraus = []
    for _ in range(rank):
        half = sp.Matrix(dim, dim, lambda *_: rng.choice([0, 0, 0, 1, -1, sp.I]))
        skew = DomainMatrix.from_Matrix(half - half.H).convert_to(sp.QQ_I)
        kraus.append(((one - skew) * (one + skew).inv()).to_Matrix() / sp.sqrt(rank))
    return sq.Channel.from_kraus(kraus)


def float_channel(dim, rank):
    rng = np.random.default_rng(0)
    isometry = np.linalg.qr(rng.normal(size=(dim * rank, dim)) + 1j * rng.normal(size=(dim * rank, dim)))[0]
    return sq.Channel.from_kraus(list(isometry.reshape(rank, dim, dim)))


def ours(kind, dim, rank):
    matrix = (exact_channel if kind == "exact" else float_channel)(int(dim), int(rank)).matrix

    def timed():
        assert sq.Channel(matrix).is_physical().holds

    return timed


if __name__ == "__main__":
    serve({"ours": ours})
    for dim, allowed in ((4, 1), (8, 10)):
        for kind, rank in (
            ("exact", 1),
            ("exact", dim),
            ("exact", dim * dim + 2),
            ("float", 2),
            ("float", dim * dim),
        ):
            found = measure(__file__, "ours", kind, dim, rank, repeats=1)
            report(
                f"dimension {dim}, {kind}, {rank} Kraus operators",
                found,
                {"seconds": allowed, "cut_off": False},
                1,
            )
