"""The Frame class."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from ..display import Displayed
from ..errors import QplexError, brief
from ..exact.algebra.expressions.sampling import Point
from ..exact.algebra.matrices.inputs import Values, read_values
from ..exact.algebra.matrices.matrix import Matrix, check_size
from ..exact.algebra.matrices.to_floats import presented
from ..exact.deciding import positivity
from ..exact.deciding.regions import Requirement, judge
from ..exact.deciding.tolerance import Tolerance
from ..exact.deciding.verdict import Verdict
from ..exact.numerics.precision import isolated
from ..partners.operands import OperatorLike, read_operators
from .factor import Factor, checked_factor
from .operators import effect_requirements, functionals


@isolated
class Frame(Displayed):
    """A minimal informationally complete POVM (MIC): d² independent effects E_k >= 0 that sum to I.

    The probabilities p_k = Tr(rho E_k) determine the state, as rho = sum_k p_k e_k with the dual operators
    e_k. The module `frames` has a catalogue of exact frames.

    Parameters
    ----------
    effects : iterable of OperatorLike
        The d² effects, each d x d. With parameters, they must be Hermitian and complete for all values, and
        positive and independent for some. `prove` gives the region where they are positive.

    Raises
    ------
    QplexError
        If there are not d² effects, or they are not Hermitian, do not sum to the identity, are linearly
        dependent, or are positive for no parameter values.

    Examples
    --------
    >>> import symbolic_qplex as sq
    >>> frame = sq.Frame(sq.frames.pauli4().effects)
    >>> frame.dim, frame.prove().holds
    (2, True)
    """

    _factors: tuple[Factor, ...]
    _declared: tuple[int, ...] = ()  # subsystems that came with the operators, where they are not the factors

    def __init__(self, effects: Iterable[OperatorLike]) -> None:
        found = read_operators(effects, "effects", square=True)
        if not found:
            raise QplexError("effects is empty. A frame in dimension d has d² effects.")
        self._factors = (
            checked_factor([read.matrix for read in found], all(read.is_exact for read in found)),
        )

    @classmethod
    def _of(cls, *factors: Factor, dims: Sequence[int] = ()) -> Frame:
        frame = cls.__new__(cls)
        frame._factors = factors
        frame._declared = () if list(dims) == [factor.dim for factor in factors] else tuple(dims)
        return frame

    def _subsystems(self) -> list[int]:
        return list(self._declared) or [factor.dim for factor in self._factors]

    @property
    def dim(self) -> int:
        """The dimension d of the Hilbert space.

        Returns
        -------
        int
            The frame has d² effects.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.frames.tetrahedron().dim
        2
        """
        return math.prod(factor.dim for factor in self._factors)

    @property
    def factors(self) -> tuple[Frame, ...]:
        """The frames that this one was made from by tensor products, the leftmost first.

        Returns
        -------
        tuple of Frame
            Only the frame itself if it was not made as a product.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> [factor.dim for factor in sq.frames.default(4).factors]
        [2, 2]
        """
        return tuple(Frame._of(factor) for factor in self._factors)

    @property
    def is_exact(self) -> bool:
        """Whether the effects are free of rounding.

        Returns
        -------
        bool
            False if an effect was given with a float that is no simple exact number.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.frames.rotated_tetrahedron(0.5).is_exact, sq.frames.rotated_tetrahedron(0.123456789).is_exact
        (True, False)
        """
        return all(factor.is_exact for factor in self._factors)

    @property
    def free_symbols(self) -> frozenset[sp.Symbol]:
        """The parameters.

        Returns
        -------
        frozenset of sympy.Symbol
            The symbols in the effects.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.frames.rotated_tetrahedron(sp.Symbol("alpha")).free_symbols
        frozenset({alpha})
        """
        return frozenset().union(*(factor.free_symbols for factor in self._factors))

    def _products(self, parts: Sequence[list[Matrix]]) -> list[Matrix]:
        check_size((self.dim**2, self.dim**2))
        return functools.reduce(lambda left, right: [a.kron(b) for a in left for b in right], parts)

    def _effects(self) -> list[Matrix]:
        return self._products([factor.effects() for factor in self._factors])

    def _duals(self) -> list[Matrix]:
        return self._products([factor.duals() for factor in self._factors])

    def _gram(self) -> Matrix:
        check_size((self.dim**2, self.dim**2))
        return functools.reduce(Matrix.kron, (factor.gram for factor in self._factors))

    @property
    def effects(self) -> tuple[sp.ImmutableMatrix, ...]:
        """The effects E_k. In a product, the first factor's index is the most significant.

        Returns
        -------
        tuple of sympy.ImmutableMatrix
            d² matrices, each d x d, that sum to the identity.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.frames.pauli4().effects[0].tolist()
        [[1/3, 0], [0, 0]]
        """
        return self._shown_effects

    @property
    def duals(self) -> tuple[sp.ImmutableMatrix, ...]:
        """The dual frame: the operators e_k with Tr(E_l e_k) = 1 for l = k, and 0 otherwise.

        Returns
        -------
        tuple of sympy.ImmutableMatrix
            d² Hermitian matrices of trace 1, which need not be positive. For a SIC, e_k = d (d + 1)
            E_k - I.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> frame = sq.frames.pauli4()
        >>> [(effect * frame.duals[0]).trace().expand() for effect in frame.effects]
        [1, 0, 0, 0]
        """
        return self._shown_duals

    @property
    def gram(self) -> sp.ImmutableMatrix:
        """The Gram matrix T_nm = Tr(E_n E_m).

        Returns
        -------
        sympy.ImmutableMatrix
            A real symmetric d² x d² matrix. Its inverse gives the duals: e_n = sum_m (T^-1)_nm E_m.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.frames.tetrahedron().gram[0, :]
        Matrix([[1/4, 1/12, 1/12, 1/12]])
        """
        return presented(self._gram(), self.is_exact)

    @cached_property
    def _shown_effects(self) -> tuple[sp.ImmutableMatrix, ...]:
        return tuple(presented(effect, self.is_exact) for effect in self._effects())

    @cached_property
    def _shown_duals(self) -> tuple[sp.ImmutableMatrix, ...]:
        return tuple(presented(dual, self.is_exact) for dual in self._duals())

    def tensor(self, other: Frame) -> Frame:
        """The product frame, whose effects are E_k ⊗ E'_l.

        Parameters
        ----------
        other : Frame
            The frame E' of the subsystem on the right.

        Returns
        -------
        Frame
            It keeps its `factors`, so that subsystems can be traced out.

        Raises
        ------
        QplexError
            If `other` is no frame.

        Examples
        --------
        >>> import symbolic_qplex as sq
        >>> sq.frames.tetrahedron().tensor(sq.frames.pauli4())
        <Frame tetrahedron ⊗ Pauli-4: 16 effects in dimension 4>
        """
        factors = (*self._factors, *require_frame(other, "other")._factors)
        return Frame._of(*factors, dims=self._subsystems() + other._subsystems())

    def subs(self, values: Values) -> Frame:
        """The frame at some parameter values.

        Parameters
        ----------
        values : dict
            {symbol or its name: value}. Keys that the frame lacks are ignored.

        Returns
        -------
        Frame
            The frame with these values put in.

        Raises
        ------
        QplexError
            If the effects are no frame at these values.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.frames.depolarised_sic(2, sp.Symbol("v")).subs({"v": 1}) == sq.frames.tetrahedron()
        True
        """
        return self._at(*read_values(values, self.free_symbols))

    def _at(self, point: Point, is_exact: bool) -> Frame:
        def moved(factor: Factor) -> Factor:
            if not factor.free_symbols & point.keys():
                return factor
            try:
                return checked_factor([e.subs(point) for e in factor.effects()], factor.is_exact and is_exact)
            except QplexError as error:
                raise QplexError(f"the frame is not a frame at {brief(point)}: {error}") from None

        return (
            Frame._of(*map(moved, self._factors), dims=self._declared)
            if self.free_symbols & point.keys()
            else self
        )

    def prove(self) -> Verdict:
        """Check afresh that the effects are positive and complete, and that the duals are dual to them.

        Returns
        -------
        Verdict
            `holds` is True, False or None, and `condition` says for which parameters the statement is true.

        Examples
        --------
        >>> import sympy as sp, symbolic_qplex as sq
        >>> sq.frames.depolarised_sic(2, sp.Symbol("v")).prove().condition
        (v >= -1) & (v <= 1)
        """
        requirements = []
        for factor in self._factors:
            identity = Matrix.identity(factor.dim**2)
            gap = factor.analysis @ factor.synthesis - identity
            duality = positivity.vanishing(gap, Tolerance.for_probabilities(factor.is_exact))
            requirements += effect_requirements(factor.effects(), factor.is_exact)
            requirements.append(Requirement("the duals are not dual to the effects", duality))
        return judge(requirements, "the effects are positive and complete, and the duals are dual to them")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Frame) or self.dim != other.dim:
            return False
        if [factor.dim for factor in self._factors] == [factor.dim for factor in other._factors]:
            return all(map(Factor.same_as, self._factors, other._factors))
        whole, other_whole = (
            Factor(functionals(frame._effects()), frame.is_exact) for frame in (self, other)
        )
        return whole.same_as(other_whole)

    def __hash__(self) -> int:
        return hash(self.dim)

    def _displayed(self) -> tuple[str, list[tuple[str, Any]]]:
        effects = enumerate(self.effects if self.dim <= 3 else (), 1)
        return repr(self)[1:-1], [(f"E_{{{k}}}", effect) for k, effect in effects]

    def __str__(self) -> str:
        return " ⊗ ".join(factor.name or f"custom({factor.dim})" for factor in self._factors)

    def __repr__(self) -> str:
        return f"<Frame {self}: {self.dim**2} effects in dimension {self.dim}>"


def require_frame(value: Any, name: str) -> Frame:
    """The value, which must be a frame."""
    if not isinstance(value, Frame):
        raise QplexError(
            f"{name} should be a Frame, such as sq.frames.tetrahedron() or sq.Frame(effects), but is "
            f"{brief(repr(value))}."
        )
    return value
