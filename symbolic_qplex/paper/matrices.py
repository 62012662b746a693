"""The paper's explicit matrices: derived from its definitions, and compared with what it prints."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import sympy as sp

from ..display import Phrase
from ..output.printing.text import Latex
from ..representation.channel import Channel
from ..representation.generator import Generator, Propagator
from ..representation.measurement import Measurement
from ..representation.state import State
from . import definitions, printed
from .definitions import HAMILTONIAN, JUMPS, JUMPS_IN_USE, X, Y, t, tau, theta
from .findings import Finding, Misprint, equality, from_verdict, status_of


@cache
def channels() -> dict[str, Channel]:
    """The rows of the appendix table."""
    return {name: Channel.from_map(function) for name, function in definitions.CHANNELS.items()}


@cache
def generators() -> dict[str, Generator]:
    """The Hamiltonian and the dissipators of Section IV, as it defines them."""
    return {"hamiltonian": Generator.from_gksl(HAMILTONIAN)} | {
        name: Generator.from_gksl(None, jumps) for name, jumps in JUMPS.items()
    }


@cache
def gates() -> dict[str, Channel]:
    """The gates of the appendix."""
    return {name: Channel.from_unitary(unitary) for name, unitary in definitions.GATES.items()}


@cache
def propagators() -> dict[str, Propagator]:
    """S(theta, tau, t) for the three spin models."""
    return {noise: definitions.spin_model(noise).propagator(t) for noise in JUMPS}


def initial_state() -> State:
    """The vector of |0>."""
    return State.from_density([1, 0])


def readout() -> Measurement:
    """The measurement in the computational basis."""
    return Measurement.from_povm([sp.diag(1, 0), sp.diag(0, 1)])


def _misprints() -> dict[str, Misprint]:
    about_x = sp.Matrix([[0, -1, 1, 0], [1, 0, 0, -1], [-1, 0, 0, 1], [0, 1, -1, 0]])
    about_z = sp.Matrix([[0, 0, 1, -1], [0, 0, -1, 1], [-1, 1, 0, 0], [1, -1, 0, 0]])
    drift = sp.Matrix([[1] * 4] * 2 + [[-1] * 4] * 2) / (4 * sp.sqrt(3) * tau)
    return {
        "hamiltonian": Misprint(
            Generator.from_gksl((X * sp.sin(theta) + Y * sp.cos(theta)) / 4),
            (sp.sin(theta) * about_x + sp.cos(theta) * about_z) / 2,
            Latex(
                r"Both prefactors should have 2 for 4, and the matrix beside $\cos\theta$ is that of "
                r"$\sigma^{(2)}$, not $\sigma^{(3)}$."
            ),
            Latex(r"$\mathbf{H}_\theta = \frac{\sin\theta}{4} [\ldots] + \frac{\cos\theta}{4} [\ldots]$"),
        ),
        "dephasing": Misprint(
            Generator.from_gksl(None, JUMPS_IN_USE["dephasing"]),
            2 * printed.GENERATORS["dephasing"],
            Latex(
                r"The prefactor should be $1/\tau$. The printed matrix and the appendix belong "
                r"to $A = \sigma^{(3)}/\sqrt{2\tau}$."
            ),
            Latex(r"$\mathbf{D}^{\rm deph} = \frac{1}{2\tau} [\ldots]$ for $A = \sigma^{(3)}/\sqrt{\tau}$"),
        ),
        "damping": Misprint(
            Generator.from_gksl(None, JUMPS_IN_USE["damping"]),
            printed.GENERATORS["damping"] - 2 * drift,
            Latex(
                r"The second term should be subtracted, as $(\sigma^{(1)} - "
                r"i\sigma^{(2)})/2 = |1\rangle\langle 0|$. "
                r"The printed matrix and the appendix belong to $|0\rangle\langle 1|$."
            ),
            Latex(r"$\mathbf{D}^{\rm damp} = \frac{1}{4\tau} [\ldots] + \frac{1}{4\sqrt{3}\tau} [\ldots]$"),
        ),
    }


def appendix_findings() -> Iterator[Finding]:
    """Each row of the table, and that it is the exponential of its generator."""
    for name, channel in channels().items():
        key = f"appendix.{name.replace(' ', '-')}"
        yield equality(key, f"The {name} row", printed.APPENDIX[name], channel)
        exponential = definitions.channel_generator(name).propagator(t)
        yield equality(
            f"{key}.exponential",
            f"The {name} row is the exponential of its generator",
            printed.APPENDIX[name],
            exponential,
        )
    for name, gate in gates().items():
        claimed, stochastic = printed.HAS_NEGATIVE_ENTRIES[name], gate.is_stochastic().holds
        status = status_of(None if stochastic is None else stochastic != claimed)
        statement = f"{name} has {'negative entries' if claimed else 'no negative entry'}"
        yield Finding(
            f"gate.{name}", statement, status, Phrase("Its negative entries sum to ", -gate.negativity(), ".")
        )


def generator_findings() -> Iterator[Finding]:
    """The generators of Section IV, and the proofs of their propagators."""
    misprints = _misprints()
    for name, generator in generators().items():
        statement = f"The {name.replace('ham', 'Ham')} generator"
        yield equality(
            f"generator.{name}", statement, printed.GENERATORS[name], generator, misprints.get(name)
        )
    for noise, propagator in propagators().items():
        statement = Latex(
            rf"The closed form of $\mathbf{{S}}(\theta, \tau, t)$ with {noise} solves the rate equation"
        )
        yield from_verdict(f"propagator.{noise}", statement, propagator.prove())


def register_findings() -> Iterator[Finding]:
    """Initialisation and read-out in Section V."""
    yield equality(
        "initial-state", Latex(r"The vector $p^{(0)}$ of $|0\rangle$"), printed.INITIAL_STATE, initial_state()
    )
    statement = Latex(
        r"The read-out matrix $\mathbf{M}_{\rm pr} = 3\mathbf{m}_{\rm pr} - 2\mathbf{J}_{\rm pr}$"
    )
    yield equality("read-out", statement, 3 * printed.READOUT_PART - 2 * sp.ones(2, 4) / 2, readout())
