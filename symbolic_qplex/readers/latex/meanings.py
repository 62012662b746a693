"""What the names in a formula stand for: definitions, given values, usual matrices, or new symbols."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from ...budget import OutOfReach
from ...errors import QplexError, brief
from ...exact.algebra.expressions.symbols import is_complex_symbol
from ...exact.algebra.matrices.matrix import Matrix
from ...exact.solving.bounded_arithmetic import Value
from ...frames.operators import PAULI
from ...names import LETTER_COMMANDS, plain
from . import sites, spelling, values
from .definitions import Definition, Definitions, call_key, is_near, starred
from .statements import Side, Statement
from .syntax import Formula, Leaf, parsed
from .tokens import Remark, Schematic, Token

MAX_CHAIN = 8  # earlier definitions that rest on each other


@dataclass(frozen=True)
class Setting:
    """What a caller knows of the names.

    `given` holds values and undefined functions by their plain names, and `resolve` finds further values.
    `rates` are the time derivatives of symbols. `expects_matrix` makes X and I matrices in any formula.
    With `all_real` nothing is made complex but what is conjugated by name. With `near_scalars`, scalars
    that were defined shortly before count as a "where" list does. With `usual_first`, the Pauli matrices
    are the usual ones, whatever the text has defined. `sign` is what ± stands for; it is refused at 0.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    resolve: Callable[[str], Value | None] = lambda name: None
    rates: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    expects_matrix: bool = False
    all_real: bool = False
    near_scalars: bool = False
    usual_first: bool = False
    sign: int = 0


@dataclass
class Findings:
    """What a reading rests on. `guesses` follow common usage, but are not sure enough to refute with."""

    remarks: list[Remark] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    definitions: dict[Definition, Value] = field(default_factory=dict)
    usual: set[str] = field(default_factory=set)  # names read as Pauli matrices
    complex_names: set[str] = field(default_factory=set)
    real_names: set[str] = field(default_factory=set)  # conjugated, and taken as real
    decimals: int = 0  # the most places in a numeral
    has_root: bool = False  # of a matrix

    def warn(self, token: Token, message: str, level: str = "warning") -> None:
        """Add a remark, once."""
        if (remark := Remark(level, token, message)) not in self.remarks[-50:]:
            self.remarks.append(remark)

    def suspect(self, token: Token, message: str) -> None:
        """Warn that a name may be an operator. One such warning is enough."""
        if not any("may be" in remark.message and "operator" in remark.message for remark in self.warnings):
            self.warn(token, message)

    def guess(self, token: Token, message: str) -> None:
        """Add a note that stands in the way of a refutation."""
        self.warn(token, message, "note")
        self.guesses.append(message)

    def include(self, other: Findings) -> None:
        """Add those of a definition."""
        self.remarks += other.remarks
        self.guesses += other.guesses
        self.definitions |= other.definitions
        self.usual |= other.usual
        self.real_names |= other.real_names
        self.decimals = max(self.decimals, other.decimals)
        self.has_root |= other.has_root

    @property
    def warnings(self) -> list[Remark]:
        """The remarks that are no mere notes."""
        return [remark for remark in self.remarks if remark.level == "warning"]


@dataclass
class Place:
    """The formula that is being read, with the values of its parameters."""

    statement: Statement
    formula: Formula
    bound: Mapping[str, Value] = field(default_factory=dict)
    in_entry: bool = False
    in_block: bool = False


class Names:
    """Looks names up for one reading. `evaluate` gives the value of the formula at `place`."""

    def __init__(self, definitions: Definitions, setting: Setting, evaluate: Callable[[], Value]) -> None:
        self.definitions, self.setting, self._evaluate = definitions, setting, evaluate
        self.findings, self.has_operators, self.has_letters = Findings(), False, True
        self.place: Place
        self._open: list[Definition] = []
        self._complex = frozenset[str]()
        self._known: dict[Definition, Value] = {}
        self._unusable: set[Definition] = set()

    def restart(self) -> None:
        """Forget all but which names are complex."""
        self.findings, self._known = Findings(complex_names=self.findings.complex_names), {}
        self._complex = frozenset(self.findings.complex_names)

    @contextlib.contextmanager
    def at(
        self, statement: Statement, side: Side, bound: Mapping[str, Value] | None = None
    ) -> Iterator[None]:
        """Read this side."""
        outer, self.place = getattr(self, "place", None), Place(statement, parsed(side), bound or {})
        self.findings.remarks += [*side.remarks, *self.place.formula.remarks]
        for message in side.guesses:
            self.findings.guess(side.tokens[0], message)
        try:
            yield
        finally:
            self.place = outer or self.place

    def is_known(self, name: str) -> bool:
        """Whether the caller or the "where" list gives it a value."""
        key = plain(name)
        return (
            key in self.setting.given
            or key in self.place.bound
            or bool(self.definitions.listed(key, self.place.statement))
        )

    def is_function(self, name: str, count: int) -> bool:
        """Whether it is known to take this many arguments."""
        key, statement = call_key(name, "_" * count), self.place.statement
        return isinstance(self.setting.given.get(plain(name)), sp.FunctionClass) or bool(
            self.definitions.before(key, statement) or self.definitions.listed(key, statement)
        )

    def _value_of(self, definition: Definition, arguments: Sequence[Value]) -> Value:
        if definition in self._open:
            raise QplexError(f"{definition.name} is defined through itself.")
        if arguments or (value := self._known.get(definition)) is None:
            self._open.append(definition)
            try:
                with self.at(
                    definition.statement,
                    definition.side,
                    dict(zip(definition.parameters, arguments, strict=True)),
                ):
                    value = self._evaluate()
            finally:
                self._open.pop()
        if not arguments:
            self._known[definition] = value
        self.findings.definitions[definition] = value
        return value

    def _listed(self, key: str, arguments: Sequence[Value] = ()) -> Value | None:
        definition = self.definitions.listed(key, self.place.statement)
        return None if definition is None else self._value_of(definition, arguments)

    def _may_use(self, definition: Definition) -> bool:
        """Whether an earlier definition still applies here.

        One of a name like an operator's applies anywhere, but inside a matrix entry only if it is near. One
        of a small letter applies only if it is near, and never inside an entry, where the letter is taken to
        be a number. With `near_scalars`, every near definition applies.
        """
        name, near = definition.name, is_near(definition, self.place.statement)
        is_small = not re.match(r"[A-Z|]|rho|sigma|.*[A-Z]|(bf|vec)", name) or (
            re.match("[A-Z][a-z]", name) and name.partition("_")[0] in LETTER_COMMANDS
        )
        if near and self.setting.near_scalars:
            return True
        return near and not is_small if self.place.in_entry else near or not is_small

    def _earlier(self, key: str, token: Token, arguments: Sequence[Value] = ()) -> Value | None:
        """The matrix that the text has defined under this key before. An unreadable definition is ignored."""
        definition = self.definitions.before(key, self.place.statement)
        if (
            definition is None
            or definition in self._unusable
            or len(self._open) > MAX_CHAIN
            or not self._may_use(definition)
        ):
            return None
        takes_scalar = self.setting.near_scalars and is_near(definition, self.place.statement)
        findings, self.findings = self.findings, Findings(complex_names=self.findings.complex_names)
        try:
            value = self._value_of(definition, arguments)
        except OutOfReach:
            raise
        except QplexError:
            value = None
        finally:
            own, self.findings = self.findings, findings
        if value is None or not (values.is_operator(value) or takes_scalar):
            self._unusable.add(definition)
            return None
        findings.include(own)
        findings.warn(token, f"{definition.name} is as defined at {definition.place}.", "note")
        return value

    def _given(self, name: str) -> Any:
        """The caller's value for a name. A bold x gets that of x, unless the formula has a plain x too."""
        given, simple = self.setting.given, spelling.unstyled(name)
        if plain(name) in given or simple in self.place.formula.names:
            return given.get(plain(name))
        return given.get(plain(simple))

    def _usual(self, name: Leaf) -> Value | None:
        letter, place = spelling.pauli_letter(name), self.place
        if letter is None or name in place.formula.scalars:
            return None
        if name in place.formula.entries and not place.in_block and (place.in_entry or len(name) == 1):
            is_number = name in ("X", "Y", "Z", "bf1") or re.fullmatch(r"I_.|sigma_\d", name)
            if not is_number and letter == "I" and name != "I":
                return values.IDENTITY
            if not is_number:
                self.findings.warn(name.at, f"{name} may be a block, but is read as a number.")
            return sp.S.One if name == "bf1" else None
        if not spelling.is_surely_pauli(name):
            scalar = self.definitions.before(plain(name), place.statement)
            is_redefined = scalar and is_near(scalar, place.statement) and not self.setting.usual_first
            if is_redefined or not (self.has_operators and (self.has_letters or letter == "I")):
                return None
            self.findings.warn(
                name.at, f"{name} is read as the {'identity' if letter == 'I' else 'Pauli matrix'}.", "note"
            )
        self.findings.usual.add(str(name))
        if letter == "I":
            size = spelling.identity_size(name)
            return Matrix.identity(size) if size else values.IDENTITY
        return Matrix.of(PAULI[letter])

    def _at_site(self, name: Leaf) -> Value | None:
        """A Pauli matrix with the label of a site, where the tensor products give that its place."""
        if (found := sites.parted(name)) is None:
            return None
        if not (places := self.place.formula.sites):
            if spelling.is_surely_pauli(found[0]):
                self.findings.suspect(name.at, f"{name} may be an operator, but is read as a number.")
            return None
        if not sites.are_in_order(places):
            self.findings.warn(name.at, "the factors are read as they are printed, and not by their labels.")
        return self.value(name.renamed(found[0]))

    def with_star(self, name: Leaf) -> Value | None:
        """The value of w^*, where the text or the caller gives one, so that the star is a label."""
        label, statement = name.renamed(starred(name)), self.place.statement
        if self.is_known(label):
            return self.value(label)
        earlier = self.definitions.before(plain(label), statement)
        if earlier is None or earlier in self._open or not is_near(earlier, statement):
            return None
        if self.setting.near_scalars or plain(name) in self.setting.given:
            return self.value(label)
        return None

    def value(self, name: Leaf) -> Value:
        """The value of a name, from the first source that has one; or else a symbol."""
        key, setting = plain(name), self.setting
        if key in self.place.bound:
            return self.place.bound[key]
        is_usual = setting.usual_first and spelling.pauli_letter(name)
        lookups: list[Callable[[], Any]] = [
            lambda: setting.resolve(name),
            lambda: None if is_usual else self._listed(key),
            lambda: self._given(name),
            lambda: sp.I if name == "i" else None,
            lambda: (
                None
                if is_usual or (name in self.place.formula.scalars and not setting.near_scalars)
                else self._earlier(key, name.at)
            ),
            lambda: self._usual(name),
            lambda: self._at_site(name),
        ]
        for lookup in lookups:
            if (found := lookup()) is not None:
                return found(self.symbol("t")) if isinstance(found, sp.FunctionClass) else found
        return self.symbol(name)

    def symbol(self, name: str) -> sp.Expr:
        """The given one of that name, or a new one."""
        if isinstance(given := self.setting.given.get(plain(name)), sp.Symbol):
            return given
        return sp.Symbol(str(name), **({"complex": True} if name in self._complex else {}))

    def call(self, name: Leaf, texts: Sequence[str], arguments: Sequence[Value]) -> Value:
        """The value of a function. `texts` spell the arguments."""
        exact, general = call_key(name, texts), call_key(name, "_" * len(texts))
        is_plain = texts == ["t"]
        lookups: list[Callable[[], Any]] = [
            lambda: self.setting.resolve(name) if is_plain else None,
            lambda: self._listed(exact),
            lambda: self._listed(general, arguments),
            lambda: self.setting.given.get(exact),
            lambda: self._earlier(exact, name.at),
            lambda: self._earlier(general, name.at, arguments),
        ]
        for lookup in lookups:
            if (found := lookup()) is not None:
                return found
        if any(map(values.is_operator, arguments)):
            raise name.at.error(f"the map {name} is not defined.", Schematic)
        if isinstance(function := self._given(name), sp.FunctionClass):
            return function(*arguments)
        kind = {"complex": True} if f"{name}()" in self._complex else {}
        return sp.Function(str(name), **kind)(*arguments)

    def defined_ket(self, label: Leaf) -> Matrix | None:
        """The column that the text or the caller gives this label."""
        key = plain(f"|{label}>")
        for lookup in (
            lambda: self._listed(key),
            lambda: self.setting.given.get(key),
            lambda: self._earlier(key, label.at),
        ):
            if isinstance(found := lookup(), Matrix) and found.shape[1] == 1:
                return found
        return None

    def undefined_ket(self, label: Leaf) -> QplexError:
        """The refusal."""
        return label.at.error(f"the ket |{brief(label, 30)}> is not defined.", Schematic)

    def _is_given(self, part: sp.Expr) -> bool:
        given = self.setting.given.values()
        return any(
            part.func is x if isinstance(x, sp.FunctionClass) else part in x.free_symbols for x in given
        )

    def conjugating(self, value: Value, token: Token, *, by_name: bool) -> None:
        """Note that a value is conjugated, so that the names in it are taken to be complex.

        A name that is conjugated by itself (`by_name`) always is. As part of a larger expression, a time, an
        angle, and a name under a root or in a function stay real.
        """
        parts = [value.ring.variables[k].expr for k in value.used()] if isinstance(value, Matrix) else [value]
        whole, findings = sp.Tuple(*parts), self.findings
        enclosing = [
            f for f in whole.atoms(sp.Function) if not isinstance(f, sp.re | sp.im | sp.conjugate | sp.Abs)
        ]
        enclosing += [power for power in whole.atoms(sp.Pow) if not power.exp.is_Integer]
        usually_real = (
            {s.name for s in sp.Tuple(*enclosing).free_symbols}
            | self.place.formula.angles
            | {"t", "tau", "hbar"}
        )
        for part in sorted((whole.free_symbols - {values.IDENTITY}) | whole.atoms(AppliedUndef), key=str):
            name, is_named = part.name + "()" * (not part.is_Symbol), by_name and part == value
            if is_complex_symbol(part) or part.is_real:
                continue
            if self._is_given(part):
                if is_named:
                    findings.warn(token, f"{part} is conjugated, but is given as a real symbol.")
            elif is_named or not (self.setting.all_real or name in usually_real):
                findings.complex_names.add(name)
            elif name not in findings.complex_names:
                findings.real_names.add(name)
                findings.warn(token, f"{part} is taken to be real.", "note")
