"""Greek letters, and the spellings of a symbol's name that mean the same."""

from __future__ import annotations

import re
import unicodedata

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho varsigma sigma "
    "tau upsilon phi chi psi omega"
).split()

GREEK = {chr(ord("α") + k): name for k, name in enumerate(_LOWER)}
GREEK |= {letter.upper(): name.capitalize() for letter, name in GREEK.items() if letter != "ς"}
GREEK |= {"ϑ": "vartheta", "ϕ": "phi", "ϵ": "epsilon", "ϱ": "varrho", "ϖ": "varpi", "µ": "mu", "Ω": "Omega"}
GREEK |= {"\u2126": "Omega", "∆": "Delta", "ħ": "hbar", "ℏ": "hbar", "ℓ": "ell"}

# The letters that LaTeX has a command for. The other capitals look like Latin ones.
LATIN_TWINS = dict(
    zip(
        "Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi omicron".split(),
        "ABEZHIKMNOPTXo",
        strict=True,
    )
)
LETTER_COMMANDS = (set(GREEK.values()) - set(LATIN_TWINS)) | {"varepsilon", "varphi"}
_ACCENT_FIRST = re.compile(rf"^(bar|hat|tilde|dot)({'|'.join(sorted(LETTER_COMMANDS))}|[a-zA-Z])(?![a-z])")


def in_ascii(name: str) -> str:
    """θ as theta, γ₁ as gamma_1."""
    lowered = re.sub("_?([₀-₉]+)", lambda match: "_" + unicodedata.normalize("NFKC", match[1]), name)
    return "".join(GREEK.get(character, character) for character in lowered)


def plain(name: str) -> str:
    """A key that is the same for T1, T_1 and T_{1}, for θ, theta and \\theta, and for nbar and \\bar{n}."""
    bare = re.sub(r"\\(mathrm|mathit|text|rm)(?![a-zA-Z])|[\\{}_ ]", "", in_ascii(name))
    bare = _ACCENT_FIRST.sub(r"\2\1", bare)
    return bare.replace("lamda", "lambda").replace("Lamda", "Lambda")
