"""Kets, bras and mean values, each as one token."""

from __future__ import annotations

import re

from .environments import BEGIN, DETERMINANT, END, ROW
from .spelling import spelt
from .tokens import BRA, KET, MEAN, Token

MAX_LABEL = 120  # tokens
BARS = ("|", r"\lvert", r"\rvert", r"\mid")

# With < and > for the angles, only such a label tells a ket from an inequality.
_PLAIN_LABEL = re.compile(r"[01+-]+|[^\W_]\w{0,7}")


def with_kets(tokens: list[Token]) -> list[Token]:
    """The tokens, with each ket, bra and mean value made one token.

    Groups and matrices are passed over, since their contents have had this treatment already.
    """
    found: list[Token] = []
    angle = bar = None  # where the label after the last of each starts
    depth, is_shared = 0, False  # whether a bra has taken that bar

    def label(start: int | None, *ends: str) -> str:
        text = "" if start is None or len(found) - start > MAX_LABEL else spelt(found[start:])
        return text if not {"<", ">"} & set(ends) or _PLAIN_LABEL.fullmatch(text) else ""

    for token in tokens:
        text = token.text
        depth += (text in ("{", BEGIN, DETERMINANT)) - (text in ("}", END))
        if depth > 0:
            found.append(token)
        elif text in BARS and angle and (name := label(angle, found[angle - 1].text)):
            found[angle - 1 :] = [found[angle - 1].reading(BRA + name)]
            angle, bar, is_shared = None, len(found), True
        elif text in (r"\rangle", ">") and bar and angle is None and (name := label(bar, text)):
            found[bar - (not is_shared) :] = [found[bar - 1].reading(KET + name)]
            found[-2:] = token.around(found[-2:]) if is_shared else found[-2:]
            bar = None
        elif text == r"\rangle" and angle and (name := label(angle)):
            found[angle - 1 :] = [found[angle - 1].reading(MEAN + name)]
            angle = bar = None
        else:
            found.append(token)
            if text in BARS:
                bar, is_shared = len(found), False
                angle = None if angle and found[angle - 1].text == "<" else angle
            elif text in (r"\langle", "<"):
                angle = len(found)
            elif text in ("&", ROW):
                angle = bar = None
    return found
