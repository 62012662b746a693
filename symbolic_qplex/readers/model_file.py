"""Model files, in TOML: their keys, and the choice of a reader. docs/models.md gives the format."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from ..exact.numerics.precision import isolated
from ..exact.solving.bounded_arithmetic import Value
from .matrix_model import MatrixReader
from .model import Model, names_of
from .operator_model import OperatorReader, has_sites
from .toml_tables import Table

FORMAT = 1

KEYS = (
    "format name hamiltonian jumps kraus unitary frame qubits dims modes fermions spins truncate "
    "time initial frequency results rates parameters definitions observables correlations spectra values"
).split()


@isolated
def read_model(path: str | os.PathLike[str]) -> Model:
    """The model in a TOML file, as `qplex derive` reads it. Its expressions are parsed, never evaluated.

    Parameters
    ----------
    path : str or path
        The file. It has `hamiltonian` and `jumps`, or `kraus`, or `unitary`, and declares its symbols under
        `[parameters]`. It may name `modes`, `fermions` and `spins` instead of giving matrices. The
        manual's page "Model files" lists all keys.

    Returns
    -------
    Model
        It has a `generator`, a `channel` or a `master_equation`, and `initial`, `observables`, `parameters`,
        `values` and more.

    Raises
    ------
    QplexError
        If the file cannot be read, has an unknown key or name, or describes no valid model. The message
        gives the place.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> path = sq.latex.write("decay.toml", 'jumps = ["|0><1|"]')
    >>> sq.read_model(path).generator.spectrum()
    {0: 1, -1: 1, -1/2: 2}
    >>> path = sq.latex.write("mode.toml", 'modes = ["a"]\\njumps = ["a"]\\nobservables = {n = "a† * a"}')
    >>> model = sq.read_model(path)
    >>> model.master_equation.steady_expectation(model.observables["n"])
    0
    """
    return model_from(Table.read(path, FORMAT), Path(path).stem)


def model_from(table: Table, default_name: str) -> Model:
    """The model in a TOML table."""
    table.allow(KEYS)
    reader = OperatorReader(table) if has_sites(table) else MatrixReader(table)
    return reader.model(table.get("name", str) or default_name)


def expression_from(table: Table, key: str, model: Model | None = None) -> tuple[Value, dict[str, Any]]:
    """The value of one key of a table that may declare parameters and dimensions; and the names in force."""
    reader = MatrixReader(table)
    reader.names = (names_of(model) if model else {reader.time.name: reader.time}) | reader.names
    return reader.value(table, key), reader.names
