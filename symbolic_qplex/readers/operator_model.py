"""Model files that name their modes, fermions and spins, and so need no matrices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import sympy as sp

from ..errors import QplexError, brief, suggestion
from ..exact.algebra.matrices.matrix import Matrix
from ..names import in_ascii, plain
from ..operators.master_equation import MasterEquation
from ..operators.product_states import ProductState
from ..operators.words import read_operator
from . import expressions
from .declarations import Reader, as_text
from .model import Model
from .operator_expressions import EACH_STANDS_ALONE, Each, OperatorEvaluator, is_operator
from .sites import KINDS, Sites
from .toml_tables import Table
from .truncated_model import Truncated

MAX_JUMPS = 5_000
MAX_OBSERVABLES = 1_000

_SPIN_STATES = {"up": 1, "down": 0}
_COHERENT = re.compile(r"\s*coherent\s*(\(.*\))\s*", re.DOTALL)


class OperatorReader(Reader):
    """Reads a `MasterEquation`, and with the key `truncate` also its generator."""

    def __init__(self, table: Table) -> None:
        super().__init__(table)
        for key in table.data.keys() & {"kraus", "unitary", "qubits", "dims"}:
            raise table.error(key, "is for matrices, and cannot stand beside modes, fermions or spins.")
        for section in ("parameters", "definitions", "observables", "correlations", "spectra", "values"):
            if "truncate" in table.table(section).data:
                message = f"this key belongs at the top of the file, above [{section}]."
                raise table.table(section).error("truncate", message)
        if "frame" in table.data and "truncate" not in table.data:
            raise table.error("frame", "needs matrices: give the levels of the modes, as in truncate = 6.")
        self.sites, self.operators = Sites(table), dict[str, list[sp.Expr]]()
        variables = [symbol.name for symbol in (self.time, self.frequency) if symbol is not None]
        taken = {plain(name) for name in (*self.names, *variables, *expressions.CONSTANTS)}
        for name, operator in self.sites.operators.items():
            if plain(name) in taken:
                raise table.error(
                    self.sites.kinds[operator],
                    f'the name \'{name}\' is already in use. Choose another, as in ["b"] or ["b[5]"].',
                )
        self.names |= self.sites.operators
        self._define()

    def _evaluate(self, text: str, names: dict[str, Any]) -> Any:
        value = OperatorEvaluator(names, self.sites).read(text)
        if isinstance(value, Each):
            raise QplexError(EACH_STANDS_ALONE)
        return value

    def _matrix(self, table: Table, key: str, raw: Any) -> sp.ImmutableMatrix:
        """One of scalars, in the language of matrices."""
        scalars = {name: value for name, value in self.names.items() if not is_operator(value)}
        with table.about(key):
            value = expressions.evaluate(as_text(raw), {self.time.name: self.time} | scalars)
        return value.to_sympy() if isinstance(value, Matrix) else sp.ImmutableMatrix([value])

    def _effects(self, frame: Table) -> list[sp.ImmutableMatrix]:
        return [self._matrix(frame, "effects", raw) for raw in frame.get("effects", list, [])]

    def _each(self, table: Table, key: str, raw: Any) -> Each:
        """The operators of one entry, by their indices."""
        with table.about(key):
            evaluator = OperatorEvaluator({self.time.name: self.time} | self.names, self.sites)
            value = evaluator.read(as_text(raw))
            found = value if isinstance(value, Each) else Each({(): value})
            for operator in found.values():
                if operator != 0 and not is_operator(operator):
                    raise QplexError(f"should be an operator, but is the scalar {brief(operator)}.")
                read_operator(operator, "the operator")  # which holds it to the limits of size
                self._require_constant(operator)
        return found

    def _require_constant(self, value: Any) -> None:
        if self.time in value.free_symbols and "truncate" not in self.table.data:
            raise QplexError(
                f"holds the time {self.time}, which needs matrices: give the levels of the modes, as in "
                f'truncate = 6. If {self.time} is a constant, name the time otherwise, as in time = "tau".'
            )

    def _operator(self, table: Table, key: str, raw: Any) -> sp.Expr:
        found = self._each(table, key, raw)
        if () not in found:
            raise table.error(key, EACH_STANDS_ALONE)
        return found[()]

    def _master_equation(self) -> MasterEquation:
        table, groups = self.table, list[Each]()
        hamiltonian = self._operator(table, "hamiltonian", table.data.get("hamiltonian", 0))
        entries = table.get("jumps", list | str, [])
        for k, raw in enumerate([entries] if isinstance(entries, str) else entries):
            groups.append(self._each(table, f"jumps[{k}]", raw))
            if sum(map(len, groups)) > MAX_JUMPS:
                raise table.error("jumps", f"there are more than the limit of {MAX_JUMPS:,}.")
        jumps = [jump for group in groups for jump in group.values()]
        if hamiltonian == 0 and not jumps:
            raise QplexError(f"{table.place('name')}: the model needs a hamiltonian or jumps.")
        self.operators = {"hamiltonian": [hamiltonian], "jumps": jumps}
        with table.about("hamiltonian"):
            MasterEquation(hamiltonian, [])
        with table.about("rates" if "rates" in table.data else "jumps"):
            return MasterEquation(hamiltonian, jumps, rates=self._rates(groups))

    def _rates(self, groups: list[Each]) -> Any:
        """The jumps of one each(...) may share a rate."""
        if "rates" not in self.table.data:
            return None
        rates = self._matrix(self.table, "rates", self.table.data["rates"])
        self._require_constant(rates)
        if rates.shape == (len(groups), 1):
            return [rate for rate, group in zip(rates, groups, strict=True) for _ in group]
        return rates

    def _by_site(self, section: Table) -> Iterator[tuple[str, sp.Expr, Any]]:
        """Each key with a site and what it says of that. The name of a row is for all its sites."""
        seen = set()
        for key, raw in section.data.items():
            name = re.sub(r"\s*\[\s*([0-9]+)\s*\]", r"_\1", in_ascii(key))
            sites, entries = self.sites.rows.get(name, []), [raw]
            if len(sites) > 1:
                entries = raw if isinstance(raw, list) else [raw] * len(sites)
            elif (site := self.sites.operators.get(name, self.sites.in_row(name))) is not None:
                sites = [site]
            else:
                known = [*self.sites.rows, *map(self.sites.name_of, self.sites.kinds)]
                raise section.error(key, f"there is no such site. {suggestion(key, known)}")
            if len(entries) != len(sites):
                raise section.error(key, f"lists {len(entries)} values, but there are {len(sites)} sites.")
            for site, entry in zip(sites, entries, strict=True):
                if site in seen:
                    raise section.error(key, f"{self.sites.name_of(site)} is given twice.")
                seen.add(site)
                yield key, site, entry

    def _scalar(self, section: Table, key: str, raw: Any) -> sp.Expr:
        value = self.value(section, key, raw)
        if is_operator(value) or self.time in value.free_symbols:
            raise section.error(key, "a state is given by scalars that do not hold the time.")
        return value

    def _site_state(self, section: Table, key: str, site: sp.Expr, raw: Any) -> Any:
        from sympy.physics.quantum.boson import BosonCoherentKet

        if isinstance(raw, list):
            return [self._scalar(section, key, amplitude) for amplitude in raw]
        if raw in tuple(_SPIN_STATES) and raw not in self.names:
            if site not in self.sites.spins:
                raise section.error(key, f"only a spin can be {raw}. Give a number of quanta.")
            return _SPIN_STATES[raw]
        if isinstance(raw, str) and (match := _COHERENT.fullmatch(raw)):
            if self.sites.kinds[site] != "modes":
                raise section.error(key, "only a mode has coherent states. Give 0, 1, or two amplitudes.")
            return BosonCoherentKet(self._scalar(section, key, match[1]))
        return self._scalar(section, key, raw)

    def _initial(self) -> dict[sp.Expr, Any] | None:
        if "initial" not in self.table.data:
            return None
        if not isinstance(self.table.data["initial"], dict):
            example = next(iter(self.sites.operators))
            raise self.table.error(
                "initial", f"should give the quanta of each site that is not empty, as in {{{example} = 1}}."
            )
        section, states = self.table.table("initial"), {}
        for key, site, raw in self._by_site(section):
            states[site] = self._site_state(section, key, site, raw)
            with section.about(key):
                ProductState({site: states[site]})
        return states

    def _observables(self) -> dict[str, sp.Expr]:
        """An each(...) under the key z gives z_0, z_1, and so on."""
        section, found = self._section("observables"), {}
        for key, raw in section.data.items():
            for indices, operator in self._each(section, key, raw).items():
                if (name := "_".join(map(str, (key, *indices)))) in found:
                    raise section.error(key, f"there are two observables of the name {name}.")
                found[name] = operator
            if len(found) > MAX_OBSERVABLES:
                raise section.error(key, f"there are more than the limit of {MAX_OBSERVABLES:,} observables.")
        return found

    def _levels(self) -> dict[sp.Expr, int]:
        """Of each mode."""
        given = self.table.get("truncate", int | dict)
        modes = [site for site, kind in self.sites.kinds.items() if kind == "modes"]
        if isinstance(given, int):
            if given < 2:
                raise self.table.error("truncate", "should be the number of levels, from 2 on.")
            return dict.fromkeys(modes, given)
        section, levels = self.table.table("truncate"), {}
        for key, site, count in self._by_site(section):
            if site not in modes:
                raise section.error(key, "only modes are truncated. Spins and fermions have two levels.")
            if type(count) is not int or count < 2:
                raise section.error(key, "should be the number of levels, from 2 on.")
            levels[site] = count
        for mode in modes:
            if mode not in levels:
                raise self.table.error(
                    "truncate", f"gives no number of levels for {self.sites.name_of(mode)}."
                )
        return levels

    def _truncated(self, model: Model) -> Model:
        """The same model in matrices."""
        table, levels = self.table, self._levels()
        with table.about("truncate"):
            cut = Truncated(model, self.sites, levels)
        if "frame" in table.data:
            cut.generator = cut.generator.to_frame(self._frame(cut.generator.frame.dim, cut.dims))
        with table.about("initial"):
            initial = None if model.initial is None else cut.state(model.initial)
        with table.about("truncate"):
            return cut.model(initial)

    def model(self, name: str) -> Model:
        """The whole model."""
        master, initial = self._master_equation(), self._initial()
        model = self._model(
            name,
            self._operator,
            master_equation=master,
            initial=initial,
            observables=self._observables(),
            _sites=self.sites,
            _operators=self.operators,
        )
        texts = self._texts(["hamiltonian", "jumps", "rates"])
        if model.initial is not None:
            texts |= {f"initial.{key}": [as_text(raw)] for key, raw in self.table.data["initial"].items()}
        model = replace(model, _texts=texts)
        return self._truncated(model) if "truncate" in self.table.data else model


def has_sites(table: Table) -> bool:
    """Whether a model file declares any."""
    return not table.data.keys().isdisjoint(KINDS)
