"""Rewrite a SymPy expression as a rational function of a few kinds of atom.

Every rewriting is an identity for all allowed values of the symbols, on SymPy's principal branches.
Side conditions on realness and sign are asked of `realness`.
What is not understood becomes an opaque atom, which can cost a proof but never gives a wrong one.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from ....errors import QplexError, brief
from ...numerics import balls
from .realness import holds_i, is_integer, is_real_everywhere, known_sign, where_real
from .symbols import as_real, is_complex_symbol

MAX_POWER = 10_000
MAX_CYCLOTOMIC_ORDER = 360


class Atom(NamedTuple):
    """One of these, by `kind`:

    i          the imaginary unit
    plain      `key`: a symbol, or any real expression that is not looked into
    exp        key[0] ** (multiple * key[1])
    cos, sin   of multiple * key
    parity     (-1) ** key, for an integer key
    root       key ** multiple, with 0 < multiple < 1
    algebraic  `key`: a real root of a polynomial over the rationals
    """

    kind: str
    key: Any
    multiple: sp.Rational = sp.S.One


class Operation(NamedTuple):
    """A sum "+", a product "*", an integer power "^" or a complex conjugate "conj"."""

    operator: str
    operands: tuple[Any, ...]
    exponent: int = 1


Tree: TypeAlias = Atom | Operation | sp.Rational
IMAGINARY_UNIT = Atom("i", sp.I)

_RATIOS = {sp.tan: (sp.sin, sp.cos), sp.cot: (sp.cos, sp.sin), sp.sec: (None, sp.cos), sp.csc: (None, sp.sin)}
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech, sp.csch)


def _sum(*terms: Tree) -> Tree:
    return Operation("+", terms)


def _product(*factors: Tree) -> Tree:
    return Operation("*", factors)


def _power(base: Tree, exponent: int) -> Tree:
    if abs(exponent) > MAX_POWER:
        raise QplexError(f"the exponent {brief(exponent, 20)} is above the limit of {MAX_POWER}.")
    return Operation("^", (base,), exponent)


def atoms_of(tree: Tree) -> Iterator[Atom]:
    """The leaves of a tree, rationals left out."""
    if isinstance(tree, Atom):
        yield tree
    elif isinstance(tree, Operation):
        for operand in tree.operands:
            yield from atoms_of(operand)


@lru_cache(maxsize=1 << 15, typed=True)
def decompose(expr: sp.Expr) -> Tree:
    """The expression as a tree of operations on atoms and rationals."""
    if expr.is_Rational:
        return expr
    if expr is sp.I:
        return IMAGINARY_UNIT
    if expr.is_Symbol:
        return _split_complex(expr) if is_complex_symbol(expr) else Atom("plain", expr)
    if expr.is_Add:
        return _sum(*map(decompose, expr.args))
    if expr.is_Mul:
        return _product(*map(decompose, expr.args))
    if expr.is_Pow or expr is sp.E or isinstance(expr, sp.exp):
        return _any_power(*((sp.E, sp.S.One) if expr is sp.E else expr.as_base_exp()))
    if expr in (sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise QplexError(f"a value is {expr}: an expression is undefined or divides by zero.")
    if isinstance(expr, sp.cos | sp.sin):
        return _cos_and_sin(expr.args[0])[isinstance(expr, sp.sin)]
    if expr.func in _RATIOS:
        top, bottom = (decompose(part(expr.args[0])) if part else sp.S.One for part in _RATIOS[expr.func])
        return _product(top, _power(bottom, -1))
    if isinstance(expr, _HYPERBOLIC):
        return decompose(expr.rewrite(sp.exp, deep=False))
    if isinstance(expr, sp.log) and IMAGINARY_UNIT not in atoms_of(decompose(expr.args[0])):
        return _logarithm(expr.args[0])
    if expr is sp.GoldenRatio:
        return decompose((1 + sp.sqrt(5)) / 2)
    if isinstance(expr, sp.CRootOf) and expr.is_real:
        return Atom("algebraic", expr)
    if isinstance(expr, sp.RootSum) and (terms := getattr(expr, "in_basis", lambda: None)()):
        return _sum(*(_product(decompose(weight), Atom("plain", basic)) for weight, basic in terms))
    if isinstance(expr, sp.adjoint | sp.transpose):
        return decompose(expr.args[0] if isinstance(expr, sp.transpose) else sp.conjugate(expr.args[0]))
    if isinstance(expr, sp.conjugate | sp.re | sp.im | sp.Abs):
        return _complex_part(expr)
    return _opaque(expr)


def _split_complex(expr: sp.Expr) -> Tree:
    real, imaginary = (Atom("plain", part(expr, evaluate=False)) for part in (sp.re, sp.im))
    return _sum(sp.S.Zero if expr.is_imaginary else real, _product(IMAGINARY_UNIT, imaginary))


def _opaque(expr: sp.Expr) -> Tree:
    """An expression that is not looked into: one atom if it is real, and else one for each of its parts."""
    return _split_complex(expr) if holds_i(expr) and not _is_proved_real(expr) else Atom("plain", expr)


def _is_proved_real(expr: sp.Expr) -> bool:
    return not any(map(holds_i, expr.atoms(AppliedUndef))) and bool(as_real(expr).is_extended_real)


def value_of(atom: Atom) -> sp.Expr:
    """What the atom stands for."""
    if atom.kind == "exp":
        return atom.key[0] ** (atom.multiple * atom.key[1])
    if atom.kind in ("cos", "sin"):
        return getattr(sp, atom.kind)(atom.multiple * atom.key)
    return (-1) ** atom.key if atom.kind == "parity" else atom.key**atom.multiple


def reality_condition(atom: Atom) -> sp.Basic:
    """Where the atom is real; `true` when that is everywhere."""
    if atom.kind == "root":  # SymPy may turn the root of a square into an absolute value
        return where_real(sp.Pow(atom.key, atom.multiple, evaluate=False))
    value = value_of(atom)
    return sp.true if atom.kind == "plain" and holds_i(value) else where_real(value)


def _complex_part(expr: sp.Expr) -> Tree:
    """conjugate, re, im or Abs of an argument."""
    (argument,) = expr.args
    inner = decompose(argument)
    atoms = set(atoms_of(inner))
    if any(reality_condition(atom) is not sp.true for atom in atoms):
        return _unknown_part(expr)
    mirrored = Operation("conj", (inner,))
    if isinstance(expr, sp.conjugate):
        return mirrored
    if isinstance(expr, sp.re):
        return _product(sp.S.Half, _sum(inner, mirrored))
    if isinstance(expr, sp.im):
        return _product(sp.S.Half, IMAGINARY_UNIT, _sum(mirrored, _product(sp.S.NegativeOne, inner)))
    if IMAGINARY_UNIT in atoms:
        return Atom("root", sp.re(argument) ** 2 + sp.im(argument) ** 2, sp.S.Half)
    sign = known_sign(argument)
    return _product(sp.Integer(sign), inner) if sign else Atom("root", argument**2, sp.S.Half)


def _unknown_part(expr: sp.Expr) -> Tree:
    if not isinstance(expr, sp.conjugate):
        return Atom("plain", expr)
    return Operation("conj", (_split_complex(expr.args[0]),))


def _is_root_of_sum(power: sp.Pow) -> bool:
    return bool(power.base.is_Add and power.base.free_symbols and abs(power.exp) == sp.S.Half)


@lru_cache(maxsize=1024)
def _plain_root(root: sp.Pow) -> sp.Expr:
    """A square root with its positive square factors taken out.

    So cos(sqrt(4 x + 4)) and cos(2 sqrt(x + 1)) get the same angle.
    """
    content, factors = factored(root.base)
    outside = (
        sp.sqrt(abs(content)).as_coeff_Mul()[0]
        if content.is_Rational and max(abs(content.p), content.q) < 1 << 64
        else sp.S.One
    )
    rest = [content / outside**2]
    for factor, count in factors:
        pairs = count // 2 if factor.is_positive else 0
        outside, rest = outside * factor**pairs, [*rest, factor ** (count - 2 * pairs)]
    return outside ** (2 * root.exp) * sp.Pow(sp.expand_mul(sp.expand_multinomial(sp.Mul(*rest))), root.exp)


def _linear_terms(argument: sp.Expr) -> Iterator[tuple[sp.Rational, bool, sp.Expr]]:
    """The argument as a sum of rational * (i or 1) * real key."""
    for symbol in argument.free_symbols:
        real, imaginary = (sp.re(symbol), sp.im(symbol)) if is_complex_symbol(symbol) else (symbol, sp.S.Zero)
        parts = {symbol: real + sp.I * imaginary, sp.conjugate(symbol): real - sp.I * imaginary}
        argument = argument.xreplace({sp.re(symbol): real, sp.im(symbol): imaginary} | parts)
    argument = argument.xreplace(
        {root: _plain_root(root) for root in argument.atoms(sp.Pow) if _is_root_of_sum(root)}
    )
    radicals = {power for power in argument.atoms(sp.Pow) if not (power.exp.is_Integer and power.exp > 0)}
    inner = argument.atoms(sp.Function, sp.RootSum) | {power for power in radicals if power.base.is_Add}
    frozen = {part: sp.Dummy() for part in inner}
    flat = argument.xreplace(frozen)
    is_short = all(power.exp <= 4 for power in flat.atoms(sp.Pow) if power.base.is_Add)
    flat = sp.expand_mul(sp.expand_multinomial(flat) if is_short else flat)
    thawed = {dummy: part for part, dummy in frozen.items()}
    for term in sp.Add.make_args(flat):
        coefficient, key = term.xreplace(thawed).as_coeff_Mul(rational=True)
        factors = sp.Mul.make_args(key)
        imaginary = sp.I in factors
        key = sp.Mul(*(factor for factor in factors if factor is not sp.I))
        if IMAGINARY_UNIT in atoms_of(decompose(key)):
            yield coefficient, imaginary, sp.re(key, evaluate=False)
            yield -coefficient if imaginary else coefficient, not imaginary, sp.im(key, evaluate=False)
        elif coefficient:
            yield coefficient, imaginary, key


def _angle(multiple: sp.Rational, key: sp.Expr) -> tuple[Tree, Tree]:
    """cos and sin of multiple * key, for a real key."""
    if key is sp.pi and multiple.q <= MAX_CYCLOTOMIC_ORDER:
        values = sp.cos(multiple * key), sp.sin(multiple * key)
        if any(value.has(sp.cos, sp.sin) for value in values):
            multiple, key = sp.Integer(multiple.p % (2 * multiple.q)), sp.pi / multiple.q
        else:
            return decompose(values[0]), decompose(values[1])
    elif key.has(sp.pi) and multiple.is_Integer and (key / sp.pi).is_integer:
        return (Atom("parity", key / sp.pi) if multiple % 2 else sp.S.One), sp.S.Zero
    elif isinstance(key, sp.acos | sp.asin | sp.atan) and multiple.is_Integer and abs(multiple) <= 64:
        cos, sin = (sp.expand_trig(part(multiple * key)) for part in (sp.cos, sp.sin))
        return decompose(cos), decompose(sin)
    return Atom("cos", key, multiple), Atom("sin", key, multiple)


def _cos_and_sin(argument: sp.Expr) -> tuple[Tree, Tree]:
    """The cosine and sine of a sum, term by term, by the addition theorems."""
    cos: Tree = sp.S.One
    sin: Tree = sp.S.Zero
    for multiple, imaginary, key in _linear_terms(argument):
        if imaginary:
            c, s = decompose(sp.cosh(multiple * key)), decompose(sp.I * sp.sinh(multiple * key))
        else:
            c, s = _angle(multiple, key)
        cos, sin = (
            _sum(_product(cos, c), _product(sp.S.NegativeOne, sin, s)),
            _sum(_product(sin, c), _product(cos, s)),
        )
    return cos, sin


def _any_power(base: sp.Expr, exponent: sp.Expr) -> Tree:
    if base is not sp.E and exponent.is_Integer:
        return _power(decompose(base), int(exponent))
    if base is not sp.E and exponent.is_Rational and exponent.q <= MAX_POWER:
        whole = exponent.p // exponent.q
        fraction = exponent - whole
        return _product(_power(decompose(base), whole), _root(base, fraction) if fraction else sp.S.One)
    if base is sp.S.NegativeOne and is_integer(exponent) and not exponent.is_integer:
        return Atom("parity", exponent)
    if base is sp.S.NegativeOne:
        cos, sin = _cos_and_sin(sp.pi * exponent)
        return _sum(cos, _product(IMAGINARY_UNIT, sin))
    if base is not sp.E and known_sign(base) == -1:
        return _product(_any_power(sp.S.NegativeOne, exponent), decompose((-base) ** exponent))
    if base is not sp.E and IMAGINARY_UNIT in atoms_of(decompose(base)):
        if base.is_number:
            return decompose(sp.exp(exponent * (sp.log(abs(base)) + sp.I * sp.arg(base))))
        return _split_complex(base**exponent)
    factors: list[Tree] = []
    terms = list(_linear_terms(exponent))
    if is_integer(exponent) and base is not sp.E and not all(is_integer(n * key) for n, _, key in terms):
        terms = [(sp.S.One, False, exponent)]  # the power is real, and its parts would not be
    for multiple, imaginary, key in terms:
        if imaginary:
            cos, sin = _cos_and_sin(multiple * key * sp.log(base))
            factors.append(_sum(cos, _product(IMAGINARY_UNIT, sin)))
        elif base is not sp.E and key is sp.S.One and multiple.q <= MAX_POWER:
            factors.append(_any_power(base, multiple))
        elif base is sp.E and isinstance(key, sp.log):
            factors.append(_any_power(key.args[0], multiple))
        else:
            factors.append(Atom("exp", (base, key), multiple))
    return _product(*factors)


def _root(base: sp.Expr, exponent: sp.Rational) -> Tree:
    """base ** exponent for 0 < exponent < 1, with every factor of known sign taken out."""
    if base.is_Rational:
        return _rational_root(base, exponent)
    if IMAGINARY_UNIT in atoms_of(decompose(base)):
        return _complex_root(base, exponent)
    content, factors = factored(base)
    rest = sp.sign(content)
    roots = [_rational_root(abs(content), exponent)]
    for factor, count in factors:
        sign = known_sign(factor)
        if sign and isinstance(factor, sp.exp):
            roots.append(decompose(sp.exp(factor.exp * count * exponent)))
        elif sign:
            whole, fraction = divmod(count * exponent, 1)
            positive = sp.expand_mul(sign * factor)
            rest *= sp.Integer(sign) ** count
            roots.append(_power(decompose(positive), int(whole)))
            if fraction:
                roots.append(Atom("root", positive, fraction))
        else:
            pairs = int(count / 2) if is_real_everywhere(factor) else 0
            whole, fraction = divmod(pairs * exponent, 1)
            rest *= factor ** (count - 2 * pairs)
            roots.append(_power(decompose(factor), 2 * int(whole)))
            if fraction:
                roots.append(Atom("root", factor**2, fraction))
    last = _rational_root(rest, exponent) if rest.is_Rational else Atom("root", sp.expand_mul(rest), exponent)
    return _product(*roots, last)


def _small_primes(number: int) -> dict[int, int]:
    """The small prime factors, and what is left. Only trial division is quick enough for a long number."""
    short = number.bit_length() <= 400
    return sp.factorint(number, limit=1 << 16, use_rho=short, use_pm1=short, use_ecm=short)


def _logarithm(argument: sp.Expr) -> Tree:
    """The logarithm of a real argument, with every factor of known sign taken out."""
    content, factors = (argument, []) if argument.is_Rational else factored(argument)
    rest, terms = sp.sign(content), []
    for part, side in ((abs(content.p), 1), (content.q, -1)):
        primes = _small_primes(part).items()
        terms += [
            _product(sp.Integer(side * int(n)), Atom("plain", sp.log(int(prime)))) for prime, n in primes
        ]
    for factor, count in factors:
        base, power = factor.as_base_exp()
        if base is sp.E and is_real_everywhere(power):
            terms.append(decompose(count * power))
            continue
        alone = (len(factors), count, rest) == (1, 1, 1)
        if power.is_Rational and 0 < power < 1 and (alone or known_sign(base) == 1):
            terms.append(_product(count * power, _logarithm(base)))
            continue
        sign = known_sign(factor)
        rest *= (sp.Integer(sign) if sign else factor) ** count
        if sign:
            terms.append(_product(sp.Integer(count), _opaque(sp.log(sp.expand_mul(sign * factor)))))
    last = sp.log(sp.expand_mul(rest))
    return _sum(*terms, decompose(last) if rest.is_Rational else _opaque(last))


def factored(base: sp.Expr) -> tuple[sp.Rational, list[tuple[sp.Expr, int]]]:
    """Rational content and factors, with functions and radicals left untouched."""
    inner = base.atoms(sp.Function, sp.RootSum, sp.CRootOf, sp.NumberSymbol)
    inner |= {power for power in base.atoms(sp.Pow) if not power.exp.is_Integer}
    frozen = {part: sp.Dummy() for part in sorted(inner, key=sp.default_sort_key)}
    growing = [
        part for part in frozen if isinstance(part, sp.exp) and not part.exp.could_extract_minus_sign()
    ]
    flat = base.xreplace(frozen | {part: 1 / frozen.setdefault(1 / part, sp.Dummy()) for part in growing})
    large = sp.count_ops(flat) > 80 or any(abs(power.exp) > 16 for power in flat.atoms(sp.Pow))
    if large or not flat.free_symbols:
        return sp.S.One, [(base, 1)]
    thawed = {dummy: part for part, dummy in frozen.items()}
    content, factors = sp.S.One, []
    for part, side in zip(sp.together(flat).as_numer_denom(), (1, -1), strict=True):
        constant, found = sp.factor_list(part)
        content *= constant**side
        factors += [(factor.xreplace(thawed), side * int(count)) for factor, count in found]
    return content, factors


def _rational_root(base: sp.Rational, exponent: sp.Rational) -> Tree:
    if base == 0:
        return sp.S.Zero
    factors = [decompose(sp.exp(sp.I * sp.pi * exponent))] if base < 0 else []
    for part, side in ((abs(base.p), 1), (base.q, -1)):
        for prime, count in _small_primes(part).items():
            whole, fraction = divmod(side * int(count) * exponent, 1)
            factors.append(sp.Integer(int(prime)) ** whole)
            if fraction:
                factors.append(Atom("root", sp.Integer(int(prime)), fraction))
    return _product(*factors)


def _complex_root(base: sp.Expr, exponent: sp.Rational) -> Tree:
    if base is sp.I or base == -sp.I:
        return decompose(sp.exp(base * sp.pi * exponent / 2))
    if base.is_number and exponent == sp.S.Half:
        real, imaginary = base.as_real_imag()
        side = balls.sign(imaginary)
        if side and not any(part.has(sp.re, sp.im, sp.I) for part in (real, imaginary)):
            modulus = sp.sqrt(sp.expand(real**2 + imaginary**2))
            return decompose(sp.sqrt((modulus + real) / 2) + side * sp.I * sp.sqrt((modulus - real) / 2))
    return _split_complex(base**exponent)
