"""A quick look at the letters of a step, since most equations are about no matrix that is known."""

from __future__ import annotations

import re

from ...readers.latex import spelling, values
from ...readers.latex.definitions import defined_by
from ...readers.latex.spelling import ACCENTS, FONTS
from ...readers.latex.statements import Side, Statement
from ...readers.latex.tokens import BRA, KET, commands, joined


def is_numeral(side: Side) -> bool:
    """Whether it is a number that is written out."""
    return bool(re.fullmatch(r"([-+./{}\di]|\\frac|\\sqrt)+", joined(side.tokens)))


class Sieve:
    """Knows the letters that may stand for a matrix."""

    def __init__(self) -> None:
        self.known = {*"XYZI", *commands("sigma diag mathbb mathbbm mathds mathbf")}

    @staticmethod
    def _letters(side: Side) -> set[str]:
        return {token.text.replace(BRA, KET) for token in side.tokens}

    def _is_known(self, text: str) -> bool:
        return text in self.known or (text.startswith(KET) and bool(values.levels(text.removeprefix(KET))))

    def _may_be_matrix(self, side: Side) -> bool:
        return bool(side.matrix) or any(map(self._is_known, self._letters(side)))

    def learn(self, statement: Statement) -> None:
        """Note the letters of the matrices that a statement may define."""
        if not any(map(self._may_be_matrix, statement.sides)):
            return
        for definition in defined_by(statement):
            name = definition.name
            is_usual = (
                name[0] == "|"
                or spelling.is_capital(name)
                or spelling.is_like_operator(name)
                or not name.islower()
            )
            if definition.side.matrix or (is_usual and self.passes([definition.side])):
                letters = self._letters(statement.sides[0]) | self._letters(statement.sides[-1])
                own = {x for x in letters if x.lstrip("\\") in name.partition("_")[0] and x[-1].isalpha()}
                own = {
                    x
                    for x in own
                    if len(x) > 1 or x.isupper() or len(name.partition("_")[0]) == 1 or x == name[-1]
                }
                self.known |= {KET + name[1:-1]} if name[0] == "|" else own - FONTS.keys() - ACCENTS.keys()

    def passes(self, sides: list[Side]) -> bool:
        """Whether each side may be a matrix. Beside one, a number may stand for one too."""
        others = [side for side in sides if not is_numeral(side)]
        if not (others and all(map(self._may_be_matrix, others))):
            return False
        operators = (
            x
            for side in sides
            for x in self._letters(side)
            if x.startswith(KET) or (len(x) == 1 and x.isupper() and x != "T")
        )
        return any(side.matrix for side in sides) or all(map(self._is_known, operators))
