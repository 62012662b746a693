"""Model files whose operators are matrices."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import sympy as sp

from ..budget import if_possible
from ..errors import QplexError, brief, warn
from ..exact.algebra.matrices.matrix import Matrix, total
from ..exact.solving import bounded_arithmetic
from ..exact.solving.bounded_arithmetic import Value
from ..frames import Frame
from ..frames.operators import functionals
from ..representation.channel import Channel
from ..representation.generator import Generator
from ..representation.internal import build, stored
from ..representation.maps.framing import frame_for
from ..representation.maps.liouvillian import MAX_DIM
from ..representation.measurement import Observable
from ..representation.state import State
from . import expressions
from .declarations import Reader
from .model import Model
from .modes import Modes
from .toml_tables import Table

_OPPOSITE_SIGN = (
    "sigma_- is |0><1| here, which raises sigma_z, so <sigma_z> has the opposite sign to the textbooks'. For "
    "their convention, declare spins = 1. To keep this one without the warning, write Z for sigma_z."
)


def observable_of(operator: sp.ImmutableMatrix, frame: Frame) -> Observable:
    """The operator need not be Hermitian."""
    return build(Observable, functionals([Matrix.of(operator)]), None, frame, True)


class MatrixReader(Reader):
    """Reads a generator or a channel."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        if "truncate" in table.data:
            raise table.error("truncate", 'is for modes that are declared, as in modes = ["a"].')
        self.dims = self._dims()
        self.modes = Modes(self.dims)
        self.used: list[Matrix] = []  # the operators that the model is made of
        self.sigmas: set[str] = set()  # the meanings of the names such as sigma_z that it uses
        self.operators: dict[str, list[sp.ImmutableMatrix]] = {}
        self._define()

    def _evaluate(self, text: str, names: dict[str, Any]) -> Value:
        evaluator = expressions.Evaluator(names, self.dims, self.modes)
        value = evaluator.read(text)
        self.sigmas |= evaluator.sigmas
        return value

    def _dims(self) -> list[int] | None:
        table, qubits = self.table, self.table.get("qubits", int)
        if qubits is not None and "dims" in table.data:
            raise table.error("dims", "give either qubits or dims.")
        dims = table.get("dims", list | int) if qubits is None else [2] * max(0, min(qubits, 64))
        dims = [dims] if isinstance(dims, int) else dims
        if dims is not None and not (
            dims and all(type(d) is int and d > 1 for d in dims) and math.prod(dims) <= MAX_DIM
        ):
            limit = (
                "the subsystems should each have dimension 2 or more, and together "
                f"at most {MAX_DIM} (8 qubits)."
            )
            raise table.error("dims" if qubits is None else "qubits", limit)
        return dims

    def _operator(self, table: Table, key: str, raw: Any = None) -> sp.ImmutableMatrix:
        value = self.value(table, key, raw)
        if not isinstance(value, Matrix):
            raise table.error(key, f"should be a matrix, but is the scalar {brief(value)}.")
        expected = math.prod(self.dims or [value.shape[1]])
        if value.shape[1] not in (1, expected) or max(value.shape) > MAX_DIM:
            raise table.error(
                key,
                f"is {bounded_arithmetic.size(value)}, but the dimension should be "
                f"{expected if self.dims else f'at most {MAX_DIM}'}.",
            )
        self.used.append(value)
        return value.to_sympy()

    def _operators(self, table: Table, key: str) -> list[sp.ImmutableMatrix]:
        items = table.get(key, list | str, [])
        return [
            self._operator(table, f"{key}[{k}]", raw)
            for k, raw in enumerate([items] if isinstance(items, str) else items)
        ]

    def _effects(self, frame: Table) -> list[sp.ImmutableMatrix]:
        return self._operators(frame, "effects")

    def _dynamics(self) -> Generator | Channel:
        table = self.table
        given = [
            key
            for key in ("hamiltonian", "jumps", "kraus", "unitary")
            if table.data.get(key) not in (None, [], 0, "0")
        ]
        if not given:
            raise QplexError(
                f"{table.place('name')}: the model needs a hamiltonian, jumps, kraus or a unitary."
            )
        if len(given) > 1 and given[-1] in ("kraus", "unitary"):
            raise table.error(
                given[-1], f"cannot stand beside {given[0]}: a model is one generator or one channel."
            )
        self.operators = {
            key: [self._operator(table, key)]
            if key in ("hamiltonian", "unitary")
            else self._operators(table, key)
            for key in given
        }
        first = self.operators[given[0]]
        frame = self._frame(first[0].cols if first[0].cols > 1 else first[0].rows, self.dims)
        with table.about(given[0]):
            if given[0] in ("kraus", "unitary"):
                return (
                    Channel.from_kraus(first, frame)
                    if given[0] == "kraus"
                    else Channel.from_unitary(first[0], frame)
                )
            generator = Generator.from_gksl(
                first[0] if given[0] == "hamiltonian" else None, frame=frame, time=self.time
            )
        rates = self._rates()
        with table.about("jumps" if rates is None else "rates"):
            generator += Generator.from_gksl(
                None, self.operators.get("jumps", ()), frame, rates=rates, time=self.time
            )
        self._find_ladder_in_jumps(rates)
        return generator

    def _find_ladder_in_jumps(self, rates: sp.ImmutableMatrix | None) -> None:
        """An oscillator's ladder may be given as one jump for each step."""
        jumps = self.operators.get("jumps", [])
        if len(jumps) < 2 or not self.modes.places(jumps[0].rows):
            return
        weights = [1] * len(jumps) if rates is None else rates.diagonal() if rates.is_square else rates
        with if_possible():
            terms = [Matrix.of(jump) * sp.sqrt(rate) for jump, rate in zip(jumps, weights, strict=False)]
            self.used.append(total(terms))
            self.modes.recognise(self.used[-1])

    def _rates(self) -> sp.ImmutableMatrix | None:
        if "rates" not in self.table.data:
            return None
        value = self.value(self.table, "rates")
        return value.to_sympy() if isinstance(value, Matrix) else sp.ImmutableMatrix([value])

    def _square(self, section: Table, key: str, frame: Frame | None, raw: Any = None) -> sp.ImmutableMatrix:
        operator = self._operator(section, key, raw)
        with section.about(key):
            if not operator.is_square:
                raise QplexError(f"should be a square matrix, but is {operator.rows} x {operator.cols}.")
            frame_for(operator.rows, frame, "the model", "the operator")
        return operator

    def model(self, name: str) -> Model:
        """The whole model."""
        table, dynamics, initial = self.table, self._dynamics(), None
        if "initial" in table.data:
            given = self._operator(table, "initial")
            with table.about("initial"):
                initial = State.from_density(given, dynamics.frame)
                if given.cols > 1 and (verdict := initial.is_physical()).holds is False:
                    raise QplexError(verdict.reason.removeprefix("No: "))
        section, frame = self._section("observables"), stored(dynamics).rows
        assert frame is not None
        observables = {key: observable_of(self._square(section, key, frame), frame) for key in section.data}
        generator, channel = (dynamics, None) if isinstance(dynamics, Generator) else (None, dynamics)

        def of_pair(section: Table, key: str, raw: Any) -> sp.ImmutableMatrix:
            if generator is None:
                raise section.error(key, "needs a generator: give a hamiltonian and jumps.")
            return self._square(section, key, generator.frame, raw)

        model = self._model(
            name, of_pair, generator=generator, channel=channel, initial=initial, observables=observables
        )
        if "Z" in self.sigmas and self.sigmas & {"+", "-"}:
            warn(f"{table.path}: {_OPPOSITE_SIGN}")
        return replace(
            model,
            _texts=self._texts([*self.operators, "rates", "initial"]),
            _operators=self.operators,
            _modes=self.modes.among(self.used, frame.dim),
        )
