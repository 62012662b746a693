"""The ways in which a quantity of a model may be printed: the one that is claimed, and other conventions."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import sympy as sp

from ...errors import QplexError
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.solving.exponential import complex_exponential
from ...frames import catalogue
from ...readers.claims import GENERATORS, STATES, Claim
from ...readers.model import Model, operators_of
from ...representation.channel import Channel
from ...representation.generator import Generator
from ...representation.maps import superoperators
from ...representation.results import bases
from ...representation.state import State
from . import differences


class Form(NamedTuple):
    """The printed value, perhaps turned into what it stands for, and the derived one. `corrected` could be
    printed in its place. `words` name a convention that the claim does not.
    """

    printed: Matrix
    derived: Any
    corrected: Any = None
    words: str = ""
    remark: str = ""


def generator_of(model: Model, quantity: str = "generator") -> Generator:
    """The whole generator, or one of its parts."""
    if model.generator is None:
        raise QplexError("the model is a channel, and has no generator.")
    if quantity == "generator":
        return model.generator
    part = model.generator.hamiltonian_part()
    return part if quantity == "hamiltonian" else model.generator - part


def _channel(model: Model) -> Channel:
    return model.channel or generator_of(model).propagator(model.time)


def _state(model: Model, is_steady: bool) -> State:
    if is_steady:
        return generator_of(model).steady_state()
    if model.initial is None:
        raise QplexError("the model has no initial state.")
    return _channel(model) @ model.initial


def _observable(claim: Claim, model: Model) -> str:
    names = [name for name in model.observables if name == claim.name] or list(model.observables)
    if not claim.observable and len(names) != 1:
        raise QplexError(
            "the model has no [observables]."
            if not names
            else f'say which one is meant, as in observable = "{names[0]}".'
        )
    return claim.observable or names[0]


def derived(claim: Claim) -> Any:
    """The quantity that is claimed: an object, or a matrix or an expression."""
    model, quantity = claim.model, claim.quantity
    if model is None or quantity == "equals":
        return claim.equals.to_sympy() if isinstance(claim.equals, Matrix) else claim.equals
    if quantity == "observable" or claim.observable:
        return model.observables[_observable(claim, model)]
    if quantity in GENERATORS:
        return generator_of(model, quantity)
    if quantity in STATES:
        return _state(model, quantity == "steady_state")
    return generator_of(model).propagator(model.time) if quantity == "propagator" else _channel(model)


def _unitary(model: Model, channel: Channel) -> sp.ImmutableMatrix:
    if (
        model.generator is not None
        and not operators_of(model, "jumps")
        and model.time not in model.generator.free_symbols
    ):
        found = complex_exponential(Matrix.of(operators_of(model, "hamiltonian")[0]) * -sp.I, model.time)
        if found is not None:
            return found.to_sympy()
    operators = operators_of(model, "unitary") or operators_of(model, "kraus") or channel.to_kraus()
    if len(operators) != 1:
        raise QplexError("the model's channel is not unitary.")
    return operators[0]


def _permuted(matrix: sp.ImmutableMatrix, order: list[int]) -> sp.ImmutableMatrix:
    rows, columns = (order if size == len(order) else list(range(size)) for size in matrix.shape)
    return matrix.extract(rows, columns)


def _reorderings(
    matrix: sp.ImmutableMatrix, dim: int, copies: int = 1
) -> Iterator[tuple[str, sp.ImmutableMatrix]]:
    """Other orders of the basis states, for an operator on `copies` systems."""
    qubits = dim.bit_length() - 1
    orders = {"with the basis states in the opposite order, the excited one first": list(range(dim))[::-1]}
    if dim == 2**qubits > 2:
        orders["with qubit 0 rightmost, as in Qiskit"] = [int(f"{k:0{qubits}b}"[::-1], 2) for k in range(dim)]
    for words, order in orders.items():
        whole = order if copies == 1 else [a * dim + b for a in order for b in order]
        yield words, _permuted(matrix, whole)


def _operator_forms(
    printed: Matrix, operator: sp.ImmutableMatrix, adapt: Callable[[Any], Form]
) -> Iterator[Form]:
    yield adapt(operator)
    for words, other in _reorderings(operator, operator.rows):
        yield adapt(other)._replace(words=words)


def _up_to_phase(printed: Matrix, unitary: sp.ImmutableMatrix) -> Form:
    ratio = differences.ratio(Matrix.of(unitary), printed)
    if ratio is None or ratio * ratio.conjugate() - 1 or ratio.expr == 1:
        return Form(printed, unitary, unitary)
    return Form(printed / ratio, unitary, unitary, remark=f"Up to the global phase {ratio.expr}.")


def _ket(density: sp.ImmutableMatrix) -> sp.ImmutableMatrix | None:
    """A ket of a pure state, if its entries are numbers."""
    k = next((k for k in range(density.rows) if density[k, k] != 0), 0)
    whole = Matrix.of(density)
    if density.free_symbols or whole @ whole - whole:
        return None
    return (Matrix.of(density[:, k]) / sp.sqrt(density[k, k])).to_sympy()


def _state_forms(printed: Matrix, state: State) -> Iterator[Form]:
    """As a density matrix or a ket."""
    if printed.shape[1] > 1:
        return _operator_forms(printed, state.to_density(), lambda rho: Form(printed, rho, rho))
    projector = printed @ printed.adjoint()
    return _operator_forms(printed, state.to_density(), lambda rho: Form(projector, rho, _ket(rho)))


def _choi_forms(printed: Matrix, channel: Channel, is_claimed: bool) -> Iterator[Form]:
    choi, (inp, out) = channel.to_choi(), (channel.frame.dim, channel.out_frame.dim)
    swapped = _permuted(choi, [i * out + j for j in range(out) for i in range(inp)])
    name = "" if is_claimed else "as a Choi matrix, "
    trace = printed.trace().expr if printed.shape == choi.shape else None
    scale = inp if trace == inp else 1  # both normalisations are in use, and the trace tells which
    remark = f"As the Choi matrix of trace {inp}." * (scale > 1)
    words = 'as a Choi matrix: write quantity = "choi"' * (not is_claimed)
    yield Form(printed, choi * scale, choi * scale, words, remark)
    yield Form(printed, swapped * scale, None, f"{name}with the output first, and the input second")


def _in_basis(printed: Matrix, value: Any, name: str) -> Iterator[Form]:
    """The first has the documented normalisation and order."""
    whole, dim = value.in_basis(name), value.frame.dim
    is_state, size = isinstance(value, State), whole.rows
    if name == "pauli" and max(printed.shape) == size - 1:  # the Bloch vector, or the block that acts on it
        whole = whole[1:, :] if is_state else whole[1:, 1:]
    if name == "wigner" and is_state and printed.shape == (dim, dim):
        whole = whole.reshape(dim, dim)
    whole = whole.T if is_state and printed.shape[0] == 1 else whole
    yield Form(printed, whole, whole)
    scales = {"pauli": (1 / sp.sqrt(dim), sp.Rational(1, dim)) if is_state else (), "chi": (dim, dim * dim)}
    for scale in scales.get(name, ()):
        yield Form(printed, whole * scale, None, f"with a normalisation that makes it {scale} times as large")
    if name in ("rows", "columns"):
        yield from (Form(printed, other, None, words) for words, other in _reorderings(whole, dim, 2))
    if name in ("pauli", "chi") and dim == 2:
        signs = sp.diag(*[1, 1, -1, -1][-max(whole.shape) :])
        flipped = (
            signs * whole * signs if not is_state else signs * whole if whole.cols == 1 else whole * signs
        )
        yield Form(printed, flipped, None, "with the excited state |1> at the north pole, where Z = +1")
    if name == "chi" and dim == 2:
        phases = sp.diag(1, 1, sp.I, 1)
        yield Form(printed, phases * whole * phases.H, None, "in the basis I, X, -iY, Z")
    if name in ("pauli", "chi") and dim == 4 and max(whole.shape) == 16:
        order = [4 * b + a for a in range(4) for b in range(4)]
        yield Form(printed, _permuted(whole, order), None, "with qubit 0 rightmost, as in Qiskit")


def _map_forms(printed: Matrix, value: Any, claim: Claim) -> Iterator[Form]:
    """In the basis or the frame that is claimed, and then in the others."""
    if claim.basis:
        yield from _in_basis(printed, value, claim.basis)
    else:
        yield Form(printed, value, value)
    for name in bases.NAMES:
        if name != claim.basis and not (
            name == "chi" and (isinstance(value, State) or value.matrix.rows != value.matrix.cols)
        ):
            for form in _in_basis(printed, value, name):
                hint = (
                    f"in the basis '{name}', {form.words}"
                    if form.words
                    else f"in the basis '{name}': write basis = \"{name}\""
                )
                yield form._replace(words=hint)
    if claim.basis:
        yield Form(printed, value, None, "in the model's frame: leave out the basis")
    if isinstance(value, Channel):
        yield from _choi_forms(printed, value, False)
    if value.frame.dim == 2 and printed.shape[0] == 4:
        for name in ("tetrahedron", "pauli4"):
            if (frame := getattr(catalogue, name)()) != value.frame:
                yield Form(
                    printed,
                    value.to_frame(frame),
                    None,
                    f'in the frame {name}: write frame = "{name}" in the model',
                )


def _mean_forms(printed: Matrix, observable: Any, claim: Claim, model: Model) -> Iterator[Form]:
    if printed.shape != (1, 1):
        operator = observable.to_operator()
        yield from _operator_forms(printed, operator, lambda other: Form(printed, other, other))
        return
    is_steady = claim.quantity == "steady_state" or (model.initial is None and claim.quantity == "observable")
    mean = observable @ _state(model, is_steady)
    yield Form(printed, mean, mean)
    if not is_steady and model.generator is not None and model.time not in printed.free_symbols:
        yield Form(
            printed,
            observable @ _state(model, True),
            None,
            'in the steady state: write quantity = "steady_state"',
        )


def _kraus_forms(operators: list[Matrix], channel: Channel) -> Iterator[Form]:
    """Any set of operators that gives the channel is right."""
    shape = channel.out_frame.dim, channel.frame.dim
    if odd := next((each for each in operators if each.shape != shape), None):
        yield Form(odd, sp.zeros(*shape))
        return
    whole = channel.in_basis("rows")
    printed = superoperators.from_kraus(operators)
    yield Form(printed, whole)
    if shape[0] == shape[1]:
        yield from (Form(printed, other, None, words) for words, other in _reorderings(whole, shape[0], 2))
        adjoints = superoperators.from_kraus([each.adjoint() for each in operators])
        yield Form(adjoints, whole, None, "for the Heisenberg picture: these are the adjoints")


def forms(matrices: list[Matrix], value: Any, claim: Claim) -> Iterator[Form]:
    """The comparison that the claim asks for; then those in other conventions, each with its `words`."""
    printed, model, quantity = matrices[0], claim.model, claim.quantity
    if model is None or quantity == "equals":
        return iter([Form(printed, value, value)])
    if quantity == "observable" or claim.observable:
        return _mean_forms(printed, value, claim, model)
    dim = value.frame.dim
    if quantity == "kraus" and (not claim.basis or printed.shape[1] == dim):
        return _kraus_forms(matrices, value)
    if quantity == "choi" and not claim.basis:
        return _chained(_choi_forms(printed, value, True), _map_forms(printed, value, claim))
    is_operator = printed.shape == (dim, dim) and not (claim.basis == "wigner" and quantity in STATES)
    if quantity == "unitary" and (is_operator or not claim.basis):
        return _operator_forms(printed, _unitary(model, value), functools.partial(_up_to_phase, printed))
    if quantity == "hamiltonian" and is_operator:
        shift = sp.eye(dim) * (printed.trace() / dim).expr
        return _operator_forms(printed, value.to_gksl()[0] + shift, lambda h: Form(printed, h, h))
    if quantity in STATES and (is_operator or printed.shape == (dim, 1)):
        return _state_forms(printed, value)
    return _map_forms(printed, value, claim)


def _chained(first: Iterator[Form], others: Iterator[Form]) -> Iterator[Form]:
    yield from first
    for form in others:
        yield form._replace(words=f'for quantity = "channel", {form.words or "in the frame"}')
