"""SymPy expressions as compact LaTeX, with an estimate of their width."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable

import sympy as sp
from sympy.core.function import AppliedUndef

from ..errors import QplexError
from .text import symbol_name

MAX_RIGID_WIDTH = 130.0  # points; a wider fraction, root or exponent is written so that lines can break in it
DIGITS = 6

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|\S")
_FUNCTIONS = {"log": "ln", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "Max": "max", "Min": "min"}
_FUNCTIONS |= {name: name for name in "sin cos tan cot sec csc sinh cosh tanh coth".split()}
_RELATIONS = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}
_WIDTHS = {"+": 12.0, "-": 12.0, "=": 13.5, "(": 3.9, ")": 3.9, r"\,": 1.7, r"\sqrt": 8.5, ",": 4.5, "t": 3.7}
_WIDTHS |= dict.fromkeys(
    (
        r"\left",
        r"\right",
        r"\Bigl",
        r"\Bigr",
        r"\mathrm",
        r"\mathbf",
        r"\text",
        r"\allowbreak",
        r"\ensuremath",
    ),
    0.0,
)
_WIDTHS |= {"\\" + name: 4.8 * len(name) + 2 for name in _FUNCTIONS.values()}


def width(latex: str) -> float:
    """About how many points wide some math is, in a 10 pt font."""
    tokens = iter(_TOKEN.findall(latex))

    def group(script: bool, single: bool = False) -> float:
        total = 0.0
        for token in tokens:
            if token == "}":
                break
            if token == "{":
                total += group(script)
            elif token in "^_":
                total += 0.75 * group(True, True)
            elif token == r"\frac":
                total += max(group(script, True), group(script, True)) + 2.5
            elif token in "+-" and (script or not total):
                total += 7.8
            else:
                total += _WIDTHS.get(token, 7.4 if token.lstrip("\\")[:1].isupper() else 5.3)
            if single:
                break
        return total

    return group(False)


def is_negative(expr: sp.Expr) -> bool:
    """Whether every term carries a minus sign."""
    return all(term.as_coeff_Mul()[0].is_negative for term in sp.Add.make_args(expr))


def _added(texts: list[str]) -> str:
    return texts[0] + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in texts[1:])


def _joined(factors: Iterable[str]) -> str:
    result = ""
    for factor in factors:
        digits_meet = result[-1:].isdigit() and factor[:1].isdigit()
        result += (r" \cdot " if digits_meet else " " if result and not result.isdigit() else "") + factor
    return result


class Printer:
    """Writes expressions in the given symbols. With `slash`, fractions are written a/b."""

    def __init__(self, symbols: Iterable[sp.Symbol]) -> None:
        self.names = {symbol: symbol_name(symbol.name) for symbol in symbols}
        spelt: dict[str, sp.Symbol] = {}
        for symbol, name in self.names.items():
            if spelt.setdefault(name, symbol).name != symbol.name:
                raise QplexError(
                    f"the symbols '{spelt[name]}' and '{symbol}' would both print as {name}. Rename one."
                )
        self.euler, self.unit = (rf"\mathrm{{{letter}}}" if letter in spelt else letter for letter in "ei")
        self.root = next(name for name in ("z", r"\zeta", r"\lambda", "z'") if name not in spelt)

    def __call__(self, expr: sp.Basic, slash: bool = False) -> str:
        if expr.is_Symbol:
            return self.names.get(expr) or (self.root if expr.is_Dummy else symbol_name(expr.name))
        if expr.is_Integer:
            return re.sub(r"(\d{20})(?=\d{5})", r"\1\\allowbreak ", str(expr))
        if expr.is_Float:
            mantissa, _, power = str(sp.Float(expr, DIGITS)).partition("e")
            return mantissa.rstrip("0").rstrip(".") + (rf" \times 10^{{{int(power)}}}" if power else "")
        if expr in (sp.I, sp.E, sp.pi):
            return {sp.I: self.unit, sp.E: self.euler, sp.pi: r"\pi"}[expr]
        if expr.is_Add:
            return self._sum(expr, slash)
        if expr.is_Mul or expr.is_Rational or (expr.is_Pow and expr.exp.is_Number and expr.exp < 0):
            return self._product(expr, slash)
        if expr.is_Pow or isinstance(expr, sp.exp):
            return self._power(expr.base, expr.exp, slash)
        if isinstance(expr, sp.Rel):
            return f"{self(expr.lhs, slash)} {_RELATIONS[expr.rel_op]} {self(expr.rhs, slash)}"
        if isinstance(expr, sp.And | sp.Or):
            parts = (
                self.bracketed(self(a, slash)) if isinstance(a, sp.And | sp.Or) else self(a, slash)
                for a in expr.args
            )
            return rf"\ \allowbreak\text{{{type(expr).__name__.lower()}}}\ \allowbreak ".join(parts)
        if isinstance(expr, sp.RootSum):
            polynomial, function, variable = expr.args
            return (
                rf"\sum_{{{self.root}}} "
                rf"{self.factor(function(variable), slash)}\big|_{{{self(polynomial, True)} = 0}}"
            )
        return self._function(expr, "")

    def bracketed(self, latex: str) -> str:
        """In parentheses, which grow only where they would not stop a line from breaking."""
        if r"\frac" not in latex:
            return f"({latex})"
        return rf"\left({latex}\right)" if width(latex) <= MAX_RIGID_WIDTH else rf"\Bigl({latex}\Bigr)"

    def factor(self, expr: sp.Expr, slash: bool = False) -> str:
        """The expression as one factor of a product."""
        return self.bracketed(self(expr, slash)) if expr.is_Add else self(expr, slash)

    def polynomial(self, coefficients: list[sp.Expr]) -> str:
        """A polynomial in the summation variable, highest power first, from its constant term up."""
        texts = []
        for k, c in reversed(list(enumerate(coefficients))):
            power = "" if k == 0 else self.root if k == 1 else f"{self.root}^{{{k}}}"
            weight = self(c) if k == 0 else {1: "", -1: "-"}.get(c, self.factor(c))
            texts += [f"{weight} {power}".strip()] if c != 0 else []
        return _added(texts)

    def _sum(self, expr: sp.Expr, slash: bool) -> str:
        terms = list(expr.args) if len(expr.args) > 200 else expr.as_ordered_terms()
        if all(
            term.is_number or term.has(sp.Function) or term.is_negative or len(terms) == 2 for term in terms
        ):
            terms.sort(key=lambda term: (not term.is_Number, not term.is_number))
        if len(terms) == 2 and terms[0].has(sp.sin, sp.sinh) and terms[1].has(sp.cos, sp.cosh):
            terms.reverse()
        terms.sort(key=lambda term: term.has(sp.I))
        first = next((k for k, term in enumerate(terms) if not (is_negative(term) or term.has(sp.I))), 0)
        terms.insert(0, terms.pop(first))
        return _added([self(term, slash) for term in terms])

    def _product(self, expr: sp.Expr, slash: bool) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        factors = [-f if f.is_Add and is_negative(f) else f for f in sp.Mul.make_args(rest)]
        coefficient *= (-1) ** sum(f.is_Add and is_negative(f) for f in sp.Mul.make_args(rest))
        top, bottom = ([part] if part != 1 else [] for part in abs(coefficient).as_numer_denom())
        for factor in sorted(factors, key=_place):
            if factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
                bottom.append(sp.Pow(factor.base, -factor.exp, evaluate=factor.exp == -1))
            elif factor != 1:
                top.append(factor)
        sign = "-" if coefficient < 0 else ""
        if not bottom:
            return sign + self._factors(top, slash)
        above, below = (
            self(side[0], True) if len(side) == 1 else self._factors(side, True) for side in (top, bottom)
        )
        if (
            not slash
            and max(width(above), width(below)) <= MAX_RIGID_WIDTH
            and not (len(top) > 1 and any(f.is_Add and f.has(sp.Function) for f in top))
        ):
            return rf"{sign}\frac{{{above}}}{{{below}}}"
        long = [factor for factor in top if factor.is_Add and factor.has(sp.Function)]
        if long and not slash and len(long) < len(top + bottom):
            short = sp.Mul(coefficient, *(factor for factor in factors if factor not in long))
            return _joined([self._product(short, slash), self._factors(long, slash)])
        above = self._factors(top, slash)
        if top and _place(top[-1])[0] == 5 and not above.endswith(")"):
            above = f"({above})"
        gap = (
            r"\allowbreak "
            if width(above + below) > MAX_RIGID_WIDTH and width(below) > MAX_RIGID_WIDTH / 4
            else ""
        )
        if len(bottom) > 1 or bottom[0].is_Add or _place(bottom[0])[0] == 5:
            below = f"({below})"
        return f"{sign}{above}/{gap}{below}"

    def _factors(self, factors: list[sp.Expr], slash: bool) -> str:
        texts = [self.factor(factor, slash) for factor in factors] or ["1"]
        whole = _joined(texts)
        if len(whole) < 25 or width(whole) <= MAX_RIGID_WIDTH:
            return whole
        return _joined(
            [
                texts[0],
                *(
                    b if b[0].isdigit() or a.isdigit() else rf"\allowbreak {b}"
                    for a, b in itertools.pairwise(texts)
                ),
            ]
        )

    def _power(self, base: sp.Expr, exponent: sp.Expr, slash: bool) -> str:
        raised = self(exponent, True)
        if base is sp.E and width(raised) > MAX_RIGID_WIDTH:
            return rf"\exp({raised})"
        if type(base).__name__ in _FUNCTIONS and exponent.is_Integer and exponent > 0:
            return self._function(base, f"^{{{raised}}}")
        inner = self(base, slash)
        if exponent == sp.S.Half and width(inner) <= MAX_RIGID_WIDTH:
            return rf"\sqrt{{{inner}}}"
        bare = (
            (base.is_Symbol and "'" not in inner) or base in (sp.E, sp.pi) or (base.is_Integer and base > 0)
        )
        return f"{inner if bare else self.bracketed(inner)}^{{{raised}}}"

    def _function(self, expr: sp.Basic, power: str) -> str:
        name = type(expr).__name__
        if name in _FUNCTIONS or isinstance(expr, AppliedUndef):
            head = "\\" + _FUNCTIONS[name] if not isinstance(expr, AppliedUndef) else symbol_name(name)
            arguments = ", ".join(self(argument, True) for argument in expr.args)
            bare = len(expr.args) == 1 and expr.args[0].is_Symbol and not isinstance(expr, AppliedUndef)
            return f"{head}{power} {arguments}" if bare else f"{head}{power}({arguments})"
        if isinstance(expr, sp.re | sp.im):
            return rf"\operatorname{{{name.capitalize()}}}({self(expr.args[0], True)})"
        if isinstance(expr, sp.sinc | sp.erf | sp.erfi):
            return rf"\operatorname{{{name}}}({self(expr.args[0], True)})"
        if isinstance(expr, sp.Heaviside):
            return rf"\Theta({self(expr.args[0], True)})"
        if isinstance(expr, sp.Integral) and len(expr.limits) == 1 and len(expr.limits[0]) == 3:
            variable, start, end = (self(x, True) for x in expr.limits[0])
            return rf"\int_{{{start}}}^{{{end}}} {self.factor(expr.function, True)}\,d{variable}"
        if isinstance(expr, sp.Piecewise):
            cases = (
                f"{self(x)}, & " + (r"\text{else}" if c is sp.true else self(c, True)) for x, c in expr.args
            )
            return r"\begin{cases}" + r" \\ ".join(cases) + r"\end{cases}"
        if isinstance(expr, sp.Abs):
            return rf"\lvert {self(expr.args[0], True)} \rvert"
        if isinstance(expr, sp.conjugate):
            return rf"\overline{{{self(expr.args[0], True)}}}"
        if name == "PolynomialRoot":
            return rf"\operatorname{{root}}_{{{expr.args[1]}}}({self(expr.args[0], True)})"
        calls = {call: sp.Dummy() for call in expr.atoms(AppliedUndef)}
        names = {symbol: self(symbol) for symbol in expr.atoms(sp.Symbol)} | {
            d: self(c) for c, d in calls.items()
        }
        return sp.latex(expr.xreplace(calls), symbol_names=names, ln_notation=True)


def _place(factor: sp.Expr) -> tuple[int, object]:
    """Numbers, then symbols, radicals, sums, exponentials and other functions."""
    base = factor.base if factor.is_Pow else factor
    if isinstance(factor, sp.exp):
        rank = 4
    elif isinstance(base, sp.Function | sp.RootSum):
        rank = 5
    elif base.is_Add:
        rank = 4 if base.has(sp.Function) else 3
    else:
        rank = 0 if factor.is_number else 2 if base.is_Symbol and base.name in ("t", "tau") else 1
    return rank, (factor is sp.I, base.is_Add, base.sort_key())
