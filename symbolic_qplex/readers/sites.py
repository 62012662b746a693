"""The modes, fermions and spins that a model file declares, and the names that they go by."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

import sympy as sp

from ..errors import QplexError, brief
from ..names import in_ascii
from .toml_tables import Table

MAX_SITES = 500

KINDS = {"modes": "a", "fermions": "c", "spins": "s"}  # with the name of those that are only counted

_DECLARATION = re.compile(r"\s*([^\W\d]\w{0,50})\s*(?:\[\s*([0-9]{1,9})\s*\])?\s*")


def lowering_operator(kind: str, label: str) -> sp.Expr:
    """In SymPy's classes, which are slow to import."""
    from sympy.physics.quantum import boson, fermion, pauli

    if kind == "spins":
        return pauli.SigmaMinus(label) if label else pauli.SigmaMinus()
    return boson.BosonOp(label) if kind == "modes" else fermion.FermionOp(label)


def _declared(table: Table, kind: str) -> Iterator[tuple[str, int | None]]:
    """Each name, with its number of sites if it is that of a row."""
    given = table.get(kind, int | list | str, [])
    if isinstance(given, int):
        yield KINDS[kind], given
        return
    for entry in [given] if isinstance(given, str) else given:
        match = _DECLARATION.fullmatch(in_ascii(entry)) if isinstance(entry, str) else None
        if match is None:
            raise table.error(
                kind,
                f'should be a number, or names such as ["a", "b"] or ["a[5]"], but holds '
                f"{brief(repr(entry))}. Levels go under the key truncate.",
            )
        yield match[1], None if match[2] is None else int(match[2])


class Sites:
    """`operators` has the lowering operator of each site, under a name such as b or a_3. `rows` has those of
    each row of sites, such as a, and `kinds` says under which key an operator was declared.
    """

    def __init__(self, table: Table) -> None:
        self.operators: dict[str, sp.Expr] = {}
        self.rows: dict[str, list[sp.Expr]] = {}
        self.kinds: dict[sp.Expr, str] = {}
        self.numbered_spins: list[sp.Expr] = []  # those that X[k] counts
        for kind in KINDS:
            declared = list(_declared(table, kind))
            with table.about(kind):
                for name, count in declared:
                    self._add(kind, name, count, is_alone=len(declared) == 1)
        if not self.operators:
            raise table.error(next(key for key in KINDS if key in table.data), "should not be empty.")

    def _add(self, kind: str, name: str, count: int | None, is_alone: bool) -> None:
        size = 1 if count is None else count
        if size < 1 or len(self.operators) + size > MAX_SITES:
            raise QplexError(f"a model has from 1 to {MAX_SITES} modes, fermions and spins in all.")
        names = [name] if count is None else [f"{name}_{k}" for k in range(count)]
        if name in self.rows or self.operators.keys() & {name, *names}:
            raise QplexError(f"the name '{name}' is declared twice.")
        is_numbered = kind == "spins" and is_alone and count is not None
        labels = names
        if count == 1:
            labels = ["" if is_numbered else name]
        elif is_numbered:
            labels = [str(k) for k in range(size)]
        operators = [lowering_operator(kind, label) for label in labels]
        self.operators.update(zip(names, operators, strict=True))
        self.kinds.update(dict.fromkeys(operators, kind))
        if count is not None:
            self.rows[name] = operators
        if is_numbered:
            self.numbered_spins = operators

    @property
    def spins(self) -> list[sp.Expr]:
        """Their lowering operators."""
        return [operator for operator, kind in self.kinds.items() if kind == "spins"]

    def census(self) -> str:
        """How many there are of each kind, in words."""
        counts = Counter(self.kinds.values())
        return ", ".join(f"{n} {kind.removesuffix('s') if n == 1 else kind}" for kind, n in counts.items())

    def name_of(self, operator: sp.Expr) -> str:
        """That of a site, as a file writes it: b or a[3]."""
        for name, row in self.rows.items():
            if operator in row:
                return f"{name}[{row.index(operator)}]" if len(row) > 1 else name
        return next(name for name, other in self.operators.items() if other == operator)

    def in_row(self, name: str) -> sp.Expr | None:
        """The site of a name such as a3, or of a if that row has only one."""
        if len(self.rows.get(name, ())) == 1:
            return self.rows[name][0]
        match = re.fullmatch(r"(.*\D)([0-9]+)", name)
        return self.operators.get(f"{match[1]}_{match[2]}") if match and match[1] in self.rows else None
