"""The Circuit class, and what running one returns."""

from __future__ import annotations

import collections
import contextlib
import copy
import functools
import operator
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import sympy as sp

from ..budget import advising, read_budget, time_budget
from ..display import Displayed
from ..errors import QplexError, brief, suggestion
from ..exact.algebra.expressions.symbols import by_name, is_complex_symbol
from ..exact.algebra.matrices.inputs import ScalarLike, Values, read_real, read_values
from ..exact.algebra.matrices.matrix import Matrix, check_size
from ..exact.numerics.precision import isolated
from ..frames import Frame, catalogue
from ..frames.internal import factors_of, frame_at
from ..partners import qiskit_circuits
from ..partners.operands import OperatorLike, is_foreign, read_any, read_operator
from ..partners.qiskit_circuits import QuantumCircuit
from ..progress import showing_progress
from ..representation.channel import Channel
from ..representation.internal import build, stored
from ..representation.maps.framing import frame_for
from ..representation.measurement import Measurement
from ..representation.state import State
from ..source import locating
from . import operations, outcomes, simulation
from .gate_help import gate_help
from .gates import GATES
from .operations import FROM_PAULI, MAX_BITS, MAX_QUBITS, MEASURE, RESET, TO_PAULI, Action, Operation
from .qasm import read_program
from .simulation import Run
from .tensors import Exact, Floats

Condition = Mapping[int, int] | None

OTHER_SPELLINGS = {"cnot": "cx", "toffoli": "ccx", "fredkin": "cswap", "hadamard": "h"}


class Probabilities(dict[str, sp.Expr], Displayed):
    """What `Circuit.probabilities` returns: a dict from strings of bits to SymPy expressions.

    Bit 0 is leftmost, so the keys are the reverse of Qiskit's. Outcomes of probability zero have no key.

    Attributes
    ----------
    note : str
        Why the values are not exact, or "" if they are.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.Circuit(2).x(0).probabilities()["10"]
    1
    """

    note: str = ""

    @property
    def is_exact(self) -> bool:
        """Whether the values are exact.

        Returns
        -------
        bool
            False if floating point took over. Then `note` says why, and outcomes below 1e-14 are left out.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Circuit(1).h(0).probabilities().is_exact
        True
        """
        return not self.note

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.note, [(f"P({bits})", value) for bits, value in self.items()]

    def __repr__(self) -> str:
        return super().__repr__() + f"  # {self.note}" * bool(self.note)


def _index(value: Any, count: int, what: str) -> int:
    try:
        if 0 <= operator.index(value) < count:
            return operator.index(value)
    except TypeError:
        pass
    raise QplexError(f"{what} should be an integer from 0 to {count - 1}, but is {brief(repr(value))}.")


def _in_frame(array: Exact | Floats, frame: Frame, outputs: int, inputs: int = 0) -> tuple[Any, Frame]:
    """The Pauli array as a matrix in the frame, and the frame of all the qubits."""
    (factor,) = factors_of(frame)
    forward, back = factor.analysis @ FROM_PAULI, (TO_PAULI @ factor.synthesis).transpose()
    for axis in range(outputs + inputs):
        array = array.apply(forward if axis < outputs else back, [axis])
    return array.to_matrix(4**outputs), functools.reduce(Frame.tensor, [frame] * outputs)


@functools.lru_cache(maxsize=1024)
def _negativity(action: Action, frame: Frame) -> sp.Expr:
    if action is MEASURE:
        return Measurement.from_povm([sp.diag(1, 0), sp.diag(0, 1)], frame).negativity()
    return action.channel(frame).negativity()


@isolated
@dataclass(frozen=True, eq=False, repr=False)
class Step(Displayed):
    """The circuit just after an operation, averaged over the classical bits. See `Circuit.steps`.

    Attributes
    ----------
    label : str
        The operation in words, or "start".
    qubits : tuple of int
        The qubits that it acts on.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> start, step = sq.Circuit(2).cx(0, 1).steps()
    >>> step.label, step.qubits
    ('cx on 0, 1', (0, 1))
    """

    label: str
    qubits: tuple[int, ...]
    _action: Action | None
    _branches: simulation.Branches
    _circuit: Circuit
    _run: Run

    @property
    def is_exact(self) -> bool:
        """Whether the state is still exact.

        Returns
        -------
        bool
            False once floating point has taken over.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> [step.is_exact for step in sq.Circuit(1).h(0).steps()]
        [True, True]
        """
        return not self._branches.note

    @property
    def state(self) -> State:
        """The state of all the qubits after this step.

        Returns
        -------
        State
            4**n probabilities, with each qubit in the circuit's frame.

        Raises
        ------
        QplexError
            If the vector would be too large. Use `marginal`.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> start, step = sq.Circuit(1).x(0).steps()
        >>> step.state.to_density().tolist()
        [[0, 0], [0, 1]]
        """
        return self.marginal(range(self._circuit.qubits))

    def marginal(self, qubits: int | Iterable[int]) -> State:
        """The reduced state of some qubits after this step.

        Parameters
        ----------
        qubits : int or iterable of int
            The qubits to keep. The first is leftmost.

        Returns
        -------
        State
            With each qubit in the circuit's frame.

        Raises
        ------
        QplexError
            If the qubits are not distinct ones of the circuit, or the vector would be too large.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> *_, last = sq.Circuit(2).h(0).cx(0, 1).steps()
        >>> last.marginal(0).to_density().tolist()
        [[1/2, 0], [0, 1/2]]
        """
        kept = self._circuit._distinct(qubits if isinstance(qubits, Iterable) else [qubits])
        check_size((4 ** min(len(kept), 32), 1), "Ask for the state of fewer qubits.")
        column, frame = _in_frame(self._run.marginal(self._branches, kept), self._circuit.frame, len(kept))
        return build(State, column, frame, None, self.is_exact, True)

    def negativity(self) -> sp.Expr:
        """Minus the sum of the negative entries of the operation's matrix, on its own qubits.

        Returns
        -------
        sympy.Expr
            For a measurement, that of the matrix that gives its outcomes. At the start it is 0.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> [step.negativity() for step in sq.Circuit(1).x(0).h(0).steps()]
        [0, 0, 2]
        """
        return sp.S.Zero if self._action is None else _negativity(self._action, self._circuit.frame)

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        return self.label, [("p", self.state)] if self._circuit.qubits <= 2 else []

    def __repr__(self) -> str:
        return f"<Step {self.label}>"


@isolated
class Circuit(Displayed):
    """A quantum circuit on qubits that start in |0>, simulated exactly and with symbolic parameters.

    Every gate of Qiskit's qelib1.inc is a method, and so are `iswap` and `ryy`. Angles come first, and
    controls before targets: `Circuit(2).h(0).crz(theta, 0, 1)`. `help(circuit.crz)` gives a gate's matrix.
    Qubit 0 and bit 0 are leftmost, unlike in Qiskit.

    Parameters
    ----------
    qubits : int
        The number of qubits, from 1 to 4096. The cost depends on those that gates touch.
    bits : int, default 0
        The number of classical bits, which start at 0. `measure` adds more as it needs them.
    frame : Frame, optional
        The frame of each qubit. The default is the tetrahedron.

    Attributes
    ----------
    qubits, bits : int
        The numbers of qubits, and of classical bits so far.
    frame : Frame
        The frame of each qubit.

    Raises
    ------
    QplexError
        If a number is out of range, or the frame is not a qubit's.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> sq.Circuit(2).h(0).cx(0, 1).probabilities()
    {'00': 1/2, '11': 1/2}
    """

    _note = ""  # why it runs in floats from the start

    def __init__(self, qubits: int, bits: int = 0, *, frame: Frame | None = None) -> None:
        if not isinstance(qubits, int) or not 1 <= qubits <= MAX_QUBITS:
            raise QplexError(f"a circuit has 1 to {MAX_QUBITS} qubits, but {brief(qubits, 20)} came.")
        self.qubits, self.bits = qubits, _index(bits, MAX_BITS + 1, "bits")
        self.frame = frame_for(2, frame or catalogue.tetrahedron(), "frame", "a qubit")
        self._operations: list[Operation] = []

    @classmethod
    def from_qasm(cls, text: str | os.PathLike[str]) -> Self:
        """The circuit of an OpenQASM 2 program. Its decimals are exact.

        Parameters
        ----------
        text : str or pathlib.Path
            The program itself, or the `Path` of a file, which may include other files. A string is never
            taken for a file's name. Gates other than U and CX need `include "qelib1.inc";`.

        Returns
        -------
        Circuit
            Qubits and bits are numbered in order of declaration, and the first is leftmost, unlike in
            Qiskit.

        Raises
        ------
        QplexError
            If the program has a fault, whose line is named, or uses an opaque gate other than `delay`.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Circuit.from_qasm("qreg q[1]; U(pi/3, 0, 0) q[0];").probabilities()
        {'0': 3/4, '1': 1/4}
        """
        program = read_program(text)
        result = cls(program.qubits, program.bits)
        result._operations = program.operations
        return result

    @classmethod
    def from_qiskit(cls, circuit: QuantumCircuit) -> Self:
        """A Qiskit circuit, with its measurements, conditions and the Aer errors that are appended to it.

        Parameters
        ----------
        circuit : qiskit.QuantumCircuit
            A `Parameter` in it becomes a real symbol of its name.

        Returns
        -------
        Circuit
            Qubits and bits keep their numbers, so the keys of `probabilities()` are the reverse of
            Qiskit's.

        Raises
        ------
        QplexError
            For an instruction that has no counterpart here, such as a `while_loop`, a `ReadoutError` or a
            classical variable. The message gives its number.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> import qiskit
        >>> circuit = qiskit.QuantumCircuit(2)
        >>> _ = circuit.ry(qiskit.circuit.Parameter("theta"), 0)
        >>> sq.Circuit.from_qiskit(circuit).probabilities()
        {'00': cos(theta/2)**2, '10': sin(theta/2)**2}
        """
        qubits, bits, calls = qiskit_circuits.read(circuit, GATES, operations.MAX_OPERATIONS)
        result, channels = cls(qubits, bits), dict[int, Channel]()
        for call in calls:
            first, *rest = call.arguments
            with locating(call.error):
                if call.method == "noise" and id(first) not in channels:
                    channels[id(first)] = Channel(first)
                method = result.apply if call.method == "noise" else getattr(result, call.method)
                method(channels.get(id(first), first), *rest, **call.options)
        return result

    def _distinct(self, qubits: Iterable[Any]) -> tuple[int, ...]:
        found = tuple(_index(qubit, self.qubits, "a qubit") for qubit in qubits)
        if not found or len(set(found)) < len(found):
            raise QplexError(f"the qubits should be one or more distinct ones, but are {list(found)}.")
        return found

    def _add(self, action: Action, qubits: Iterable[Any], when: Condition, bit: int | None = None) -> Self:
        targets = self._distinct(qubits)
        if len(targets) != action.qubits:
            raise QplexError(
                f"{action.name} acts on {action.qubits} "
                f"qubit{'s' * (action.qubits > 1)}, but {len(targets)} came."
            )
        if not isinstance(when, Mapping | None):
            raise QplexError(
                f"when should be a dict such as {{0: 1}}, from bits to values, but is {brief(repr(when))}."
            )
        condition = tuple(
            (_index(b, self.bits, "a bit in when"), _index(v, 2, "a value in when"))
            for b, v in (when or {}).items()
        )
        self._operations.append(Operation(action, targets, condition, bit))
        return self

    def gate(self, name: str, *arguments: ScalarLike, when: Condition = None) -> Self:
        """Add a standard gate by its name. `circuit.gate("h", 0)` is the same as `circuit.h(0)`.

        Parameters
        ----------
        name : str
            The gate's name in OpenQASM, such as "cx" or "rz".
        *arguments : ScalarLike
            Its angles in radians, and then its qubits, with the controls first.
        when : dict, optional
            {bit: value}. The operation acts only if these classical bits have these values.

        Returns
        -------
        Circuit
            This circuit, changed in place, so that calls can be chained.

        Raises
        ------
        QplexError
            If there is no such gate, an angle is not real, or the angles, qubits or bits do not fit.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Circuit(1).gate("ry", sp.pi / 3, 0).probabilities()
        {'0': 3/4, '1': 1/4}
        """
        if name not in GATES:
            raise QplexError(f"there is no gate {brief(name)!r}. {suggestion(str(name), GATES)}")
        count, width = GATES[name][:2]
        if len(arguments) != count + width:
            raise QplexError(
                f"{name} takes {count} angles and then {width} qubits, but {len(arguments)} arguments came."
            )
        angles = [read_real(angle, f"an angle of {name}") for angle in arguments[:count]]
        for angle, _ in angles:
            if angle.is_real is False or any(map(is_complex_symbol, angle.free_symbols)):
                raise QplexError(f"an angle of {name} should be real, but is {brief(angle)}.")
        action = operations.gate(name, tuple(angle for angle, _ in angles), all(exact for _, exact in angles))
        return self._add(action, arguments[count:], when)

    def __getattr__(self, name: str) -> Callable[..., Self]:
        if name not in GATES:
            hint = suggestion(OTHER_SPELLINGS.get(name, name), GATES)
            raise AttributeError(f"a Circuit has no attribute or gate '{name}'. {hint}")
        method = functools.partial(self.gate, name)
        method.__doc__ = gate_help(name)
        return method

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *GATES]

    def apply(
        self, channel: Channel | OperatorLike, *qubits: int, label: str | None = None, when: Condition = None
    ) -> Self:
        """Add any channel, such as noise, or any unitary matrix.

        From the first channel on, the circuit runs on 4**n numbers instead of 2**n. So give a unitary as a
        matrix.

        Parameters
        ----------
        channel : Channel or OperatorLike
            A `Channel` in any frame, a channel of QuTiP, Qiskit or Aer, or a unitary matrix.
        *qubits : int
            The qubits that it acts on. The first is its leftmost tensor factor.
        label : str, optional
            Its name in `steps`, plots and reports.
        when : dict, optional
            {bit: value}. The operation acts only if these classical bits have these values.

        Returns
        -------
        Circuit
            This circuit, changed in place, so that calls can be chained.

        Raises
        ------
        QplexError
            If the dimension does not fit the qubits, a matrix is not unitary, or a channel does not
            preserve Hermiticity.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> p = sp.Symbol("p", positive=True)
        >>> noise = sq.Channel.from_map(lambda rho: (1 - p) * rho + p * sp.eye(2) / 2)
        >>> sq.Circuit(1).apply(noise, 0).probabilities()["1"]
        p/2
        """
        if is_foreign(channel) and read_any(channel, "channel").kind == "map":
            channel = Channel(channel)
        name = label or ("channel" if isinstance(channel, Channel) else "unitary")
        unitary = None if isinstance(channel, Channel) else read_operator(channel, "unitary").matrix
        channel = channel if isinstance(channel, Channel) else Channel.from_unitary(channel)
        if {channel.frame.dim, channel.out_frame.dim} != {2 ** len(qubits)}:
            raise QplexError(
                f"mismatched dimensions: {len(qubits)} qubits need a channel from "
                f"dimension {2 ** len(qubits)} "
                f"to the same, but it goes from {channel.frame.dim} to {channel.out_frame.dim}."
            )
        if unitary is not None:
            return self._add(
                Action(name, len(qubits), is_exact=channel.is_exact, unitary=unitary), qubits, when
            )
        action = _action_of(name, channel)
        if action.transfer - action.transfer.conjugate() and channel.is_exact:
            raise QplexError("the channel has complex entries: it does not preserve Hermiticity.")
        return self._add(action, qubits, when)

    def reset(self, qubit: int, *, when: Condition = None) -> Self:
        """Add an operation that puts a qubit back in |0>.

        Parameters
        ----------
        qubit : int
            The qubit, counted from 0.
        when : dict, optional
            {bit: value}. The operation acts only if these classical bits have these values.

        Returns
        -------
        Circuit
            This circuit, changed in place, so that calls can be chained.

        Raises
        ------
        QplexError
            If the circuit has no such qubit, or no such bit.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Circuit(1).h(0).reset(0).probabilities()
        {'0': 1}
        """
        return self._add(RESET, [qubit], when)

    def measure(self, qubit: int, bit: int | None = None, *, when: Condition = None) -> Self:
        """Add a projective measurement of a qubit in the computational basis.

        Parameters
        ----------
        qubit : int
            The qubit, counted from 0.
        bit : int, optional
            The classical bit that takes the outcome. The default is a new one.
        when : dict, optional
            {bit: value}. The operation acts only if these classical bits have these values.

        Returns
        -------
        Circuit
            This circuit, changed in place, so that calls can be chained.

        Raises
        ------
        QplexError
            If the circuit has no such qubit, or a bit is out of range.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Circuit(2).h(0).measure(0).x(1, when={0: 1}).measure(1).probabilities()
        {'00': 1/2, '11': 1/2}
        """
        target = _index(self.bits if bit is None else bit, MAX_BITS, "bit")
        self._add(MEASURE, [qubit], when, target)
        self.bits = max(self.bits, target + 1)
        return self

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters.

        Returns
        -------
        frozenset of sympy.Symbol
            The symbols in the angles, the channels and the frame.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Circuit(1).rx(sp.Symbol("theta"), 0).free_symbols
        frozenset({theta})
        """
        actions = {operation.action for operation in self._operations}
        return frozenset(by_name(self.frame.free_symbols.union(*(action.free_symbols for action in actions))))

    def subs(self, values: Values) -> Self:
        """The circuit with parameters replaced by numbers or expressions.

        Parameters
        ----------
        values : dict
            {parameter: value}. A key is a symbol, its name, or a Qiskit `Parameter`.

        Returns
        -------
        Circuit
            A new circuit. This one stays as it is.

        Raises
        ------
        QplexError
            If a value contradicts its symbol's assumptions.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Circuit(1).rx(sp.Symbol("theta"), 0).subs({"theta": sp.pi}).probabilities()
        {'1': 1}
        """
        if isinstance(values, Mapping):
            values = {qiskit_circuits.by_name(key): value for key, value in values.items()}
        point, is_exact = read_values(values, self.free_symbols)

        @functools.cache
        def moved(action: Action) -> Action:
            if not action.free_symbols & point.keys():
                return action
            given = (
                None if action.gate else stored(action.channel(catalogue.tetrahedron()).subs(point)).dense()
            )
            unitary = None
            if action.unitary is not None:
                with contextlib.suppress(QplexError):  # where only the channel has a limit
                    unitary = action.unitary.subs(point)
                    is_same = (
                        unitary.reality_condition() is sp.true
                        and not unitary.adjoint() @ unitary - Matrix.identity(unitary.shape[0])
                    )
                    given, unitary = (None, unitary) if is_same else (given, None)
            angles = tuple(angle.xreplace(point) for angle in action.angles)
            return replace(
                action, angles=angles, given=given, unitary=unitary, is_exact=action.is_exact and is_exact
            )

        new = type(self)(self.qubits, self.bits, frame=frame_at(self.frame, point, is_exact))
        new._operations = [
            operation._replace(action=moved(operation.action)) for operation in self._operations
        ]
        return new

    def _run(self, qubits: int = 0) -> Run:
        return Run(self._operations, bool(self.free_symbols), qubits, self._note)

    def steps(self) -> Iterator[Step]:
        """Walk through the circuit, one operation at a time.

        Yields
        ------
        Step
            The start, and then one for each operation, computed as it is asked for. It has `label`,
            `state`, `marginal` and `negativity`.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> [step.label for step in sq.Circuit(2).h(0).cx(0, 1).steps()]
        ['start', 'h on 0', 'cx on 0, 1']
        """
        run = self._run()
        states = run.steps()
        yield Step("start", (), None, next(states), self, run)
        for operation, branches in zip(run.operations, states, strict=True):
            yield Step(str(operation), operation.qubits, operation.action, branches, self, run)

    def state(self, qubits: Iterable[int] | None = None) -> State:
        """The state at the end, averaged over the outcomes of measurements.

        Parameters
        ----------
        qubits : iterable of int, optional
            The qubits to keep, of which the first is leftmost. The default is all of them.

        Returns
        -------
        State
            With each qubit in the circuit's frame.

        Raises
        ------
        QplexError
            If the qubits are not distinct ones of the circuit, or the vector would be too large.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Circuit(2).h(0).cx(0, 1).state([1]).to_density().tolist()
        [[1/2, 0], [0, 1/2]]
        """
        if qubits is None:
            check_size((4 ** min(self.qubits, 32), 1), "Ask for the state of fewer qubits.")
        run = self._run()
        last = Step("end", (), None, collections.deque(run.steps(), maxlen=1)[0], self, run)
        return last.state if qubits is None else last.marginal(qubits)

    def probabilities(self, *, budget: float | None = None, show_progress: bool = True) -> Probabilities:
        """The probability of each value of the classical bits; with no bits, of measuring all the qubits.

        Parameters
        ----------
        budget : float, optional
            The seconds after which the call gives up. By default there is no limit.
        show_progress : bool, default True
            Whether a run of more than two seconds shows its progress on standard error.

        Returns
        -------
        Probabilities
            A dict from strings of bits, with bit 0 leftmost, to expressions. Outcomes of probability zero
            are left out. Where exact numbers grow too long, floats take over, and its `is_exact` is False.

        Raises
        ------
        QplexError
            If the budget runs out, or the state or the list of outcomes would be too large.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.Circuit(1).ry(sp.Symbol("theta"), 0).probabilities()
        {'0': cos(theta/2)**2, '1': sin(theta/2)**2}
        """
        with (
            advising("", "Give it a larger budget."),
            showing_progress(at_once=False) if show_progress else contextlib.nullcontext(),
            time_budget(read_budget(budget)),
        ):
            found, note = outcomes.probabilities(self._run(), self.qubits, self.bits)
        result = Probabilities(found)
        result.note = note
        return result

    def channel(self) -> Channel:
        """The whole circuit as one channel. The outcomes of measurements are forgotten.

        Returns
        -------
        Channel
            A 4**n x 4**n matrix, with each qubit in the circuit's frame.

        Raises
        ------
        QplexError
            For more than five qubits.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.Circuit(1).h(0).z(0).h(0).channel() == sq.Channel.from_unitary([[0, 1], [1, 0]])
        True
        """
        size = 4 ** min(self.qubits, 32)
        check_size((size, size))
        start = Exact.of(np.eye(size, dtype=np.int8).reshape((4,) * 2 * self.qubits))
        (end,) = collections.deque(self._run(self.qubits).walk(start), maxlen=1)
        total = functools.reduce(operator.add, (array for _, array in end.arrays))
        matrix, frame = _in_frame(
            simulation.dephased(total, end.measured), self.frame, self.qubits, self.qubits
        )
        return build(Channel, matrix, frame, frame, not end.note, True)

    def __repr__(self) -> str:
        listed = brief("; ".join(map(str, self._operations[:40])), 200)
        return (
            f"<Circuit of {self.qubits} qubits, {self.bits} bits and "
            f"{len(self._operations)} operations: {listed}>"
        )


def operations_of(circuit: Circuit) -> list[Operation]:
    """The operations so far. Not for users."""
    return list(circuit._operations)


def touched(circuit: Circuit) -> list[int]:
    """The qubits that gates act on, or else the first. Not for users."""
    return list(circuit._run().axes)


def in_floats(circuit: Circuit) -> Circuit:
    """The same circuit, which has no parameters, to be run in floating point. Not for users."""
    new = copy.copy(circuit)
    new._note = "Not exact: floating point was asked for."
    return new


def _action_of(name: str, channel: Channel) -> Action:
    """One action for a channel, however often it is applied."""
    known = vars(channel).setdefault("_actions", {})
    if name not in known:
        known[name] = Action(
            name, channel.frame.dim.bit_length() - 1, given=stored(channel).dense(), is_exact=channel.is_exact
        )
    return known[name]
