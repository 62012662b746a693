"""What a user's own model_report.tex can use beyond the pieces that are typeset: the answers themselves.

These are the names that templates have had since the first release.
"""

from __future__ import annotations

import re
from types import SimpleNamespace
from typing import Any

import sympy as sp

from ...exact.algebra.simplify.user_names import with_names
from ...exact.deciding.verdict import Verdict
from ...frames.frame import Frame
from ...readers.questions import MAX_MOTION_DIM
from ..printing.text import Latex, escape, symbol_name
from ..records import LONG_CONDITION, Derivation, Typeset, abridged
from ..typeset import latex
from .derivation import eigenvalues
from .report import PLOT, Pages, Setter

_TABLES = {"means": "observables", "steady_means": "steady_observables"} | {
    name: name for name in ("results", "correlations", "spectra", "verdicts", "values")
}
_LETTERS = {"generator": "L", "channel": "S", "propagator": "S", "state": "p", "steady state": r"p_\infty"}


def _label(name: str) -> Latex:
    """The left side for one of the values."""
    if mean := re.fullmatch("(steady )?<(.*)>", name, re.DOTALL):
        return Latex(rf"\langle {symbol_name(mean[2])}\rangle" + r"_\infty" * bool(mean[1]))
    return Latex(_LETTERS.get(name) or symbol_name(name))


def _with_answers(found: Derivation, answers: dict[tuple[Any, ...], Any], setter: Setter) -> SimpleNamespace:
    def table(key: str) -> dict[Any, Any]:
        return {keys[1]: value for keys, value in answers.items() if keys[0] == key}

    whole = SimpleNamespace(**vars(found), **{name: table(key) for name, key in _TABLES.items()})
    whole.model, whole.own, whole.proof = setter.model, setter.own, found.proof
    whole.where_singular = found.where_singular
    whole.singular = LONG_CONDITION if found.singular.long else found.singular.short
    whole.spectrum = answers.get(("spectrum",), {})
    whole.eigenvalues = lambda: [
        (x if is_polynomial else with_names(x, setter.own), count, is_polynomial)
        for x, count, is_polynomial in eigenvalues(whole.spectrum)
    ]
    whole.rotating, whole.no_inverse = (
        answers.get(("rotating_frame",)),
        answers.get(("no_inverse",), sp.false),
    )
    whole.signed_rates = list(table("signed_rates").values())
    if found.proof is not None:
        whole.verdicts["proof"] = Verdict(
            found.proof.holds, sp.Symbol(found.proof.condition), found.proof.reason
        )
    return whole


def own_report(
    pages: Pages, setter: Setter, frame: Frame | None, answers: dict[tuple[Any, ...], Any], note: str
) -> dict[str, str | bytes]:
    """The files of the report. `answers` are under their JSON keys, and `note` tells of a truncation."""

    def set_(key: str, value: Any, name: tuple[Any, ...], height: float) -> Typeset:
        left = "".join(x if isinstance(x, Latex) else latex.inline(sp.Symbol(str(x))) for x in name)
        return setter.with_formula(Typeset((), "", key, Latex()), value, left, height)

    def placed(key: Any, value: Any = None, *name: Any, **options: float) -> Latex:
        return pages.placed(
            key if isinstance(key, Typeset) else set_(key, value, name, options.get("pages", 1))
        )

    def equation(value: Any, *name: Any) -> Latex | None:
        piece = set_("", value, name, float("inf"))
        return piece.formula if piece.fits else None

    def system() -> Latex:
        generator = setter.model.generator
        return setter.system(generator) if generator and generator.frame.dim <= MAX_MOTION_DIM else Latex()

    found = _with_answers(pages.found, answers, setter)
    found.frame = frame
    made = pages.files(
        "model_report.tex",
        found=found,
        model=setter.model,
        statement=setter.statement,
        factors=list({str(factor): factor for factor in frame.factors}.values()) if frame else [],
        plot=PLOT if pages.section("plot") else None,
        abridged=abridged,
        inline=latex.inline,
        label=_label,
        placed=placed,
        equation=equation,
        system=system,
    )
    if escape(note) not in (text := str(made["report.tex"])):  # no template may drop the warning
        warning = "\n\\par ".join(["", escape(note), *(piece.lead for piece in pages.section("truncation"))])
        made["report.tex"] = text.replace("\\end{document}", warning + "\n\\end{document}")
    return made
