"""SymPy expressions as compact LaTeX.

A factor stands without brackets only if it is known to end where it seems to. Any other gets them.
"""

from __future__ import annotations

import contextlib
import itertools
import re
from collections.abc import Iterable, Iterator

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import BooleanFunction

from ...errors import QplexError
from ...exact.solving.real_roots import IsolatedRoot
from ...exact.solving.rootsum import PolynomialRoot
from ...names import plain
from .digits import DIGITS, needed
from .text import escape, symbol_name
from .widths import OPERATORS, width

MAX_CASES_WIDTH = 280.0
MAX_RIGID_WIDTH = 130.0  # points; a wider fraction, root or exponent is written so that lines can break in it

_FUNCTIONS = {"log": "ln", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "Max": "max", "Min": "min"}
_FUNCTIONS |= {name: name for name in OPERATORS if name not in _FUNCTIONS.values()}
# The letter of a special function, with the numbers of its lower indices and of all its arguments.
_LETTERS = {
    name: (letter, 0, 1)
    for name, letter in {
        "gamma": "Gamma",
        "zeta": "zeta",
        "DiracDelta": "delta",
        "Heaviside": "Theta",
        "LambertW": "W",
        "elliptic_k": "K",
        "elliptic_e": "E",
    }.items()
}
_LETTERS |= {f"bessel{letter.lower()}": (letter, 1, 2) for letter in "JYIK"}
_LETTERS |= {"legendre": ("P", 1, 2), "hermite": ("H", 1, 2), "laguerre": ("L", 1, 2)}
_LETTERS |= {"KroneckerDelta": ("delta", 2, 2), "uppergamma": ("Gamma", 0, 2)}
_DELIMITERS = {"Abs": "vert", "floor": "floor", "ceiling": "ceil"}
_NAMED = re.compile(rf"(\\allowbreak )?\\({'|'.join(OPERATORS)})\b")
_RELATIONS = {"==": "=", "!=": r"\ne", "<": "<", "<=": r"\le", ">": ">", ">=": r"\ge"}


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


def _is_closed(expr: sp.Basic) -> bool:
    """Whether a reader sees where it ends, whatever stands beside it."""
    if isinstance(expr, sp.Piecewise | sp.Mod):
        return False
    if expr.is_Mul or expr.is_Pow or expr.is_Atom:
        return True
    return isinstance(
        expr, sp.Function | sp.Max | sp.Min | sp.CRootOf | sp.Indexed | IsolatedRoot | PolynomialRoot
    )


def _has_bare_argument(expr: sp.Basic) -> bool:
    """Whether it is written as sin x is, or a power of that."""
    call = expr.base if expr.is_Pow and expr.exp.is_Integer else expr
    is_named = type(call).__name__ in _FUNCTIONS and not isinstance(call, AppliedUndef)
    return is_named and len(call.args) == 1 and call.args[0].is_Symbol


class Printer:
    """Writes expressions in the given symbols. With `slash`, fractions are written a/b.

    The letters that it brings in itself are those of no symbol, and of no undefined function in `beside`.
    """

    def __init__(
        self, symbols: Iterable[sp.Symbol], beside: Iterable[sp.Basic] = (), digits: int = DIGITS
    ) -> None:
        self.names, self.digits = {symbol: symbol_name(symbol.name) for symbol in symbols}, digits
        spelt: dict[str, sp.Symbol] = {}
        for symbol, name in self.names.items():
            if spelt.setdefault(name, symbol).name != symbol.name:
                raise QplexError(
                    f"the symbols '{spelt[name]}' and '{symbol}' would both print as {name}. Rename one."
                )
        self.taken = {plain(part.name) for part in (*self.names, *sp.Tuple(*beside).atoms(AppliedUndef))}
        self.euler, self.unit, self.d = (rf"\mathrm{{{x}}}" if x in self.taken else x for x in "eid")
        self.root = self.unused("z", "zeta", "lambda")
        self.index = self.unused("k", "j", "l", "m", "n")  # of a family of sums over roots

    @classmethod
    def of(cls, value: sp.Basic) -> Printer:
        """The printer for an expression or a matrix that stands alone."""
        whole = sp.ImmutableMatrix(value) if isinstance(value, sp.MatrixBase) else value
        return cls(whole.free_symbols, [whole], needed(whole))

    def unused(self, *letters: str, with_index: bool = False) -> str:
        """The first letter that means nothing else, or else the first with primes."""
        taken = {name.rstrip("0123456789") for name in self.taken} if with_index else self.taken
        options = itertools.chain(letters, (letters[0] + "'" * k for k in itertools.count(1)))
        return symbol_name(next(option for option in options if option not in taken))

    @contextlib.contextmanager
    def _binding(self, variables: Iterable[sp.Symbol], *letters: str) -> Iterator[None]:
        """Inside, each bound variable has its own name if that is free, and else one of the letters."""
        outer = self.names, self.taken
        for variable in variables:
            is_free = not variable.is_Dummy and plain(variable.name) not in self.taken
            name = symbol_name(variable.name) if is_free else self.unused(*letters)
            self.names, self.taken = self.names | {variable: name}, self.taken | {plain(name)}
        try:
            yield
        finally:
            self.names, self.taken = outer

    def __call__(self, expr: sp.Basic, slash: bool = False) -> str:
        if expr.is_Symbol:
            return self.names.get(expr) or (self.root if expr.is_Dummy else symbol_name(expr.name))
        if expr.is_Integer:
            return re.sub(r"(\d{20})(?=\d{5})", r"\1\\allowbreak ", str(expr))
        if expr.is_Float:
            mantissa, _, power = str(sp.Float(expr, self.digits)).partition("e")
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
        if isinstance(expr, BooleanFunction):
            return self._condition(expr, slash)
        if isinstance(expr, sp.RootSum):
            polynomial, function, variable = expr.args
            return (
                rf"\sum_{{{self.root}}} "
                rf"{self.factor(function(variable), slash)}\big|_{{{self(polynomial, True)} = 0}}"
            )
        if isinstance(expr, sp.Piecewise):
            return self._cases(expr)
        if isinstance(expr, sp.Mod):
            return r" \bmod ".join(map(self._operand, expr.args))
        if isinstance(expr, sp.Function | sp.Max | sp.Min):
            return self._function(expr, "")
        if isinstance(expr, sp.Integral | sp.Sum | sp.Product | sp.Derivative | sp.Subs):
            return self._calculus(expr)
        return self._other(expr)

    def bracketed(self, latex: str) -> str:
        """In parentheses, which grow only where they would not stop a line from breaking."""
        if r"\begin" in latex:
            return rf"\left({latex}\right)"
        if not re.search(r"\\(frac|sum|prod|binom)", latex):
            return f"({latex})"
        return rf"\left({latex}\right)" if width(latex) <= MAX_RIGID_WIDTH else rf"\Bigl({latex}\Bigr)"

    def factor(self, expr: sp.Expr, slash: bool = False, is_last: bool = False) -> str:
        """The expression as one factor of a product. An integral needs no brackets if it `is_last`."""
        if _is_closed(expr) or (is_last and isinstance(expr, sp.Integral | sp.RootSum)):
            return self(expr, slash)
        return self.bracketed(self(expr, slash))

    def _operand(self, expr: sp.Expr) -> str:
        """In brackets, unless it is one symbol or a natural number."""
        is_bare = expr.is_Symbol or expr is sp.pi or (expr.is_Integer and expr >= 0)
        return self(expr) if is_bare else self.bracketed(self(expr, True))

    def _condition(self, expr: sp.Basic, slash: bool) -> str:
        if not isinstance(expr, sp.And | sp.Or | sp.Xor | sp.Not):
            return self(expr.to_nnf(simplify=False), slash)
        if isinstance(expr, sp.Not):
            return rf"\text{{not}}\ {self.bracketed(self(expr.args[0], slash))}"
        parts = (
            self(x, slash) if isinstance(x, sp.Rel) else self.bracketed(self(x, slash)) for x in expr.args
        )
        return rf"\ \allowbreak\text{{{type(expr).__name__.lower()}}}\ \allowbreak ".join(parts)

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
        bare = (sp.Integral, sp.Derivative, sp.Subs, sp.Piecewise, sp.RootSum, sp.Order)
        return _added([self(x, slash) if isinstance(x, bare) else self.factor(x, slash) for x in terms])

    def _cases(self, expr: sp.Piecewise) -> str:
        """No line can break inside `cases`, so long ones follow each other between braces."""
        rows = [(self(x), None if c is sp.true else self(c, True)) for x, c in expr.args]
        if max(width(x) for x, _ in rows) + max(width(c or "") for _, c in rows) <= MAX_CASES_WIDTH:
            lines = (f"{x}, & " + (c or r"\text{else}") for x, c in rows)
            return r"\begin{cases}" + r" \\ ".join(lines) + r"\end{cases}"
        parts = (x + (rf"\ \allowbreak\text{{if }} {c}" if c else r"\ \text{otherwise}") for x, c in rows)
        return r"\Bigl\{" + r";\quad\allowbreak ".join(parts) + r"\Bigr\}"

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
        above = self._factors(top, slash, is_followed=True)
        if top and _place(top[-1])[0] == 5 and not above.endswith(")"):
            above = f"({above})"
        gap = (
            r"\allowbreak "
            if width(above + below) > MAX_RIGID_WIDTH and width(below) > MAX_RIGID_WIDTH / 4
            else ""
        )
        if len(bottom) > 1 or not _is_closed(bottom[0]) or _place(bottom[0])[0] == 5:
            below = f"({below})"
        return f"{sign}{above}/{gap}{below}"

    def _factors(self, factors: list[sp.Expr], slash: bool, is_followed: bool = False) -> str:
        last = 0 if is_followed else len(factors)
        texts = [self.factor(x, slash, k == last) for k, x in enumerate(factors, 1)] or ["1"]
        for k, (factor, following) in enumerate(zip(factors, texts[1:], strict=False)):
            if _has_bare_argument(factor) and not _NAMED.match(following):  # it would join the argument
                head, _, argument = texts[k].partition(" ")
                texts[k] = f"{head}({argument})"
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
        parts = [self(x, True) for x in (expr.args[:1] if isinstance(expr, sp.Heaviside) else expr.args)]
        arguments = ", ".join(parts)
        if isinstance(expr, AppliedUndef):
            return f"{symbol_name(name)}{power}({arguments})"
        if name in _FUNCTIONS:
            head = "\\" + _FUNCTIONS[name] + power
            return f"{head} {arguments}" if _has_bare_argument(expr) else f"{head}({arguments})"
        if name in _DELIMITERS:
            return rf"\l{_DELIMITERS[name]} {arguments} \r{_DELIMITERS[name]}"
        if isinstance(expr, sp.conjugate):
            return rf"\overline{{{arguments}}}"
        if isinstance(expr, sp.factorial):
            return f"{self._operand(expr.args[0])}!"
        if isinstance(expr, sp.binomial):
            return rf"\binom{{{parts[0]}}}{{{parts[1]}}}"
        letter, lowered, count = _LETTERS.get(name, ("", 0, 0))
        is_taken = letter in {each.rstrip("0123456789") if lowered else each for each in self.taken}
        if count == len(parts) and not is_taken:
            indices = f"_{{{','.join(parts[:lowered])}}}" if lowered else ""
            return (
                symbol_name(letter) + indices + (f"({', '.join(parts[lowered:])})" if count > lowered else "")
            )
        word = name.capitalize() if isinstance(expr, sp.re | sp.im) else name
        return rf"\operatorname{{{escape(word)}}}({arguments})"

    def _calculus(self, expr: sp.Basic) -> str:
        """What acts on all that follows it."""
        if isinstance(expr, sp.Derivative):
            d = self.d if len(expr.expr.free_symbols) == 1 else r"\partial "
            orders = [(self._operand(x), "" if n == 1 else f"^{{{self(n)}}}") for x, n in expr.variable_count]
            signs = "".join(rf"\frac{{{d}{n}}}{{{d}{x}{n}}} " for x, n in orders)
            inner = self(expr.expr)
            return signs + (inner if isinstance(expr.expr, AppliedUndef) else self.bracketed(inner))
        if isinstance(expr, sp.Subs):
            values = [self(value, True) for value in expr.point]
            with self._binding(expr.variables, "s", "sigma", "xi"):
                at = ", ".join(
                    f"{self(x)} = {value}" for x, value in zip(expr.variables, values, strict=True)
                )
                inner = self.factor(expr.expr) if expr.expr.is_Add else self(expr.expr)
            return rf"\left.{inner}\right|_{{{at}}}"
        *inside, (variable, *ends) = expr.limits
        body = expr.func(expr.function, *inside) if inside else expr.function
        low, high = (
            ([self(end, True) for end in ends] + ["", ""])[:2]
            if len(ends) != 1
            else ("", self(ends[0], True))
        )
        is_integral = isinstance(expr, sp.Integral)
        with self._binding(
            [variable] if ends else [], *(("s", "sigma", "xi") if is_integral else ("j", "l"))
        ):
            name, text = self(variable), self.factor(body, True, is_last=True)
        if is_integral:
            return rf"\int{f'_{{{low}}}^{{{high}}}' if ends else ''} {text}\,{self.d}{name}"
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        return f"{sign}_{{{name} = {low}}}^{{{high}}} {text}"

    def _other(self, expr: sp.Basic) -> str:
        if isinstance(expr, sp.UnevaluatedExpr):
            return self(expr.args[0])
        if isinstance(expr, sp.Tuple):
            return f"({', '.join(self(x, True) for x in expr)})"
        if isinstance(expr, sp.NumberSymbol):  # SymPy's letter for it may be a parameter's
            return rf"\mathrm{{{expr}}}"
        if isinstance(expr, PolynomialRoot):
            return rf"\operatorname{{root}}_{{{expr.args[1]}}}({self(expr.args[0], True)})"
        if isinstance(expr, sp.CRootOf):
            return rf"\operatorname{{CRootOf}}({self.polynomial(expr.poly.all_coeffs()[::-1])}, {expr.index})"
        calls = {call: sp.Dummy() for call in expr.atoms(AppliedUndef)}
        names = {symbol: self(symbol) for symbol in expr.atoms(sp.Symbol)}
        names |= {dummy: self(call) for call, dummy in calls.items()}
        return sp.latex(expr.xreplace(calls), symbol_names=names, ln_notation=True)


def _place(factor: sp.Expr) -> tuple[int, object]:
    """Numbers, then symbols, radicals, sums, exponentials, other functions, and integrals."""
    base = factor.base if factor.is_Pow else factor
    if isinstance(factor, sp.exp):
        rank = 4
    elif isinstance(factor, sp.Integral):
        rank = 6
    elif isinstance(base, sp.Function | sp.RootSum):
        rank = 5
    elif base.is_Add or not _is_closed(base):
        rank = 4 if base.has(sp.Function) else 3
    else:
        rank = 0 if factor.is_number else 2 if base.is_Symbol and base.name in ("t", "tau") else 1
    return rank, (factor is sp.I, base.is_Add, base.sort_key())
