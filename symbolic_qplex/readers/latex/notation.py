"""Math in plain notation: what only shapes the print is gone, and each thing has one spelling."""

from __future__ import annotations

import itertools
import re

from ...exact.solving.bounded_arithmetic import FUNCTIONS, MAX_DEPTH
from . import environments, packages
from .dirac import with_kets
from .environments import BEGIN, DETERMINANT, END, LAYOUT, ROW, Cells
from .spelling import ACCENTS, FONTS, SPACES, TYPE_SIZES, spelt
from .tokens import ASIDE, FAULT, LABEL, MIRRORS, PROSE, SKETCH, Stream, Token, commands, joined, letters

GAP = r"\quad"
NAMED_FUNCTIONS = (set(FUNCTIONS) - {"sqrt", "abs"}) | set("Re Im Tr tr det diag sinc erf erfi".split())
RELATIONS = {"=", "<", ">"} | commands(
    "equiv approx simeq sim cong propto ne le ge ll gg succeq preceq succ prec in to leftrightarrow leftarrow"
)
IMPLICATION = r"\implies"

_SAME = {
    old: new
    for new, others in {
        GAP: r"\qquad \hfill \hfil",
        r"\frac": r"\tfrac \dfrac \cfrac \nicefrac \sfrac",
        "|": r"\vert",
        r"\|": r"\Vert",
        "[": r"\lbrack",
        "]": r"\rbrack",
        r"\{": r"\lbrace",
        r"\}": r"\rbrace",
        "-": "–",
        r"\pm": "±",
        r"\mp": "∓",
        "^": r"\sp",
        r"\cdot": "· ⋅",
        r"\times": "×",
        r"\otimes": "⊗",
        r"\langle": "⟨",
        r"\rangle": "⟩",
        r"\dagger": r"\dag †",
        r"\equiv": r"≡ \coloneqq \coloneq \eqqcolon \triangleq \doteq \defeq",
        r"\approx": "≈",
        r"\ne": r"\neq ≠",
        r"\le": r"\leq \leqslant ≤",
        r"\ge": r"\geq \geqslant ≥",
        r"\to": r"\rightarrow \longrightarrow \mapsto \longmapsto \leadsto \rightsquigarrow →",
        r"\leftrightarrow": r"\longleftrightarrow",
        r"\leftarrow": r"\longleftarrow \gets",
        IMPLICATION: r"\Rightarrow \Longrightarrow \Leftrightarrow \Longleftrightarrow \iff "
        r"\therefore \because",
        ROW: r"\cr \newline",
        " ": r"\par",
    }.items()
    for old in others.split()
}
_SIZES = commands("left right middle mleft mright delimsize") | {
    f"\\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", "l", "r", "m")
}
_SIDED = {"|": (r"\lvert", r"\rvert"), r"\|": (r"\lVert", r"\rVert")}
# Commands that print nothing of the formula, by their number of arguments.
_SILENT = {
    name: count
    for count, names in enumerate(
        [
            "mathopen mathclose mathinner mathord mathbin mathrel mathop bgroup egroup aftergroup begingroup "
            "endgroup xspace protect nonumber notag hline toprule midrule bottomrule hdashline displaystyle "
            "textstyle scriptstyle scriptscriptstyle nobreak limits nolimits strut mathstrut relax "
            "qedhere displaybreak allowdisplaybreaks "
            "it MoveEqLeft Hline negthinspace negmedspace negthickspace unskip smallskip medskip "
            "bigskip noindent centering",
            "phantom hphantom vphantom vspace mspace cline noalign color cellcolor rowcolor "
            "index tag footnote marginnote marginpar todo",
            "rule setlength addtolength",
        ]
    )
    for name in commands(names)
} | dict.fromkeys(TYPE_SIZES, 0)
# Commands that print their last argument, by the number of those before it.
_WRAPPING = {
    name: count
    for count, names in enumerate(
        [
            "ensuremath boxed Aboxed fbox smash mathclap mathllap mathrlap lefteqn shoveleft shoveright "
            "underbrace overbrace underbracket vcenter",
            "textcolor colorbox scalebox adjustbox raisebox overset underset stackrel",
            "resizebox multicolumn",
            "mathchoice",
        ]
    )
    for name in commands(names)
}
_LENGTHS = commands("kern mkern hskip mskip arraycolsep tabcolsep medmuskip thickmuskip thinmuskip")
_SWITCHES = {f"\\{font}": f"\\math{font}" for font in ("rm", "bf", "cal", "sf", "tt")}
_TEXT = dict.fromkeys(commands("text textrm textnormal textup textit textsc mbox hbox emph"), r"\mathrm")
_TEXT |= {r"\textbf": r"\mathbf", r"\textsf": r"\mathsf", r"\texttt": r"\mathtt"}
_ONE_ARGUMENT = {"^", r"\overline"} | ACCENTS.keys()
_WORDS = set("and or where with here for if when then so thus hence otherwise else but since let as".split())
_POINTS = {"pt": 1, "mm": 2.85, "cm": 28.5, "in": 72, "em": 10, "ex": 4.3, "mu": 0.55}


def plain_notation(tokens: list[Token]) -> list[Token]:
    """Arguments stay in braces, and a matrix stands between `BEGIN` or `DETERMINANT`, and `END`."""
    flat = [letter for token in tokens for letter in letters(token)]
    try:
        return _Notation().of(flat)
    except RecursionError:
        fault = flat[0].reading(f"{FAULT}brackets are nested deeper than the limit of {MAX_DEPTH}.")
        return [fault, *_stub(flat)]


def _stub(tokens: list[Token]) -> list[Token]:
    """An empty matrix if there is one among the tokens, so that it is listed as unread."""
    start = next((token for token in tokens if environments.is_matrix_start(token.text)), None)
    return start.around([], BEGIN, END) if start else []


def _outermost(tokens: list[Token]) -> list[str]:
    """The tokens that are in no bracket, group or matrix."""
    found, depth = [], 0
    for token in tokens:
        if depth <= 0 and token.text not in SPACES:
            found.append(token.text)
        depth += (token.text in ("{", "(", "[", BEGIN, DETERMINANT)) - (token.text in ("}", ")", "]", END))
    return found


def _is_wide(length: str) -> bool:
    match = re.fullmatch(r"=? ?(-?[0-9]{0,6}\.?[0-9]{1,6}) ?([a-z]{2}).*", length.strip())
    return float(match[1]) * _POINTS.get(match[2], 1) >= 8 if match else not length.startswith("-")


def _with_fraction(tokens: list[Token], at: int) -> list[Token]:
    r"""a \over b as \frac{a}{b}, up to the brackets around it."""
    ends = []
    for step, inward, outward in ((-1, ")]", "(["), (1, "([", ")]")):
        k, depth = at + step, 0
        while 0 <= k < len(tokens) and (depth or tokens[k].text not in outward):
            depth += (tokens[k].text in inward) - (tokens[k].text in outward)
            k += step
        ends.append(k)
    over, (start, end) = tokens[at], ends
    fraction = [
        over.reading(r"\frac"),
        *over.around(tokens[start + 1 : at]),
        *over.around(tokens[at + 1 : end]),
    ]
    return [*tokens[: start + 1], *fraction, *tokens[end:]]


class _Notation:
    def __init__(self) -> None:
        self.depth = 0

    def of(self, tokens: list[Token]) -> list[Token]:
        if len(tokens) == 1 and tokens[0].text.isalnum():
            return tokens
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise RecursionError
        stream, found = Stream(tokens), list[Token]()
        while stream:
            found += self._item(stream, found[-1].text if found else "")
        self.depth -= 1
        over = next((k for k, token in enumerate(found) if token.text == r"\over"), None)
        return with_kets(found if over is None else _with_fraction(found, over))

    def _argument(self, token: Token, stream: Stream) -> list[Token]:
        """A command's argument, in braces. A digit before another stays bare, to tell x^23 from x^{2}3."""
        if stream.peek() == "{" or not stream:
            return token.around(self.of(stream.argument()))
        inner = self._item(stream, "")
        is_doubtful = token.text in "^_" and (joined(inner) + stream.ahead(1)).isdigit() and len(inner) == 1
        return inner if is_doubtful and stream else token.around(inner)

    def _item(self, stream: Stream, before: str) -> list[Token]:
        """One token with its arguments."""
        token = stream.take()
        if token.text in _SAME:
            token = token.reading(_SAME[token.text])
        text = token.text
        if text in (" ", "$", "$$"):
            return []
        if text == "{":
            stream.put_back([token])
            return self._group(token, stream, before)
        if text == "_":  # a matrix there only stacks labels
            return [token, *(each for each in self._argument(token, stream) if each.text not in (BEGIN, END))]
        if text in ("+", "-"):
            return [token, *_mirror(stream)]
        if text in _ONE_ARGUMENT:
            return [token, *self._argument(token, stream)]
        if text in (":", "=") and text + stream.peek() in (":=", "=:"):
            return [stream.take().reading(r"\equiv")]
        return self._command(token, stream) if text[0] == "\\" else [token]

    def _group(self, token: Token, stream: Stream, before: str) -> list[Token]:
        """Braces are not printed. They are kept only where they seem to stand for brackets."""
        inner = self.of(stream.argument())
        if joined(inner) == "," and before.isdigit():
            return [token.reading(f"{FAULT}a comma in a number may be a decimal point or a separator.")]
        outer = _outermost(inner)
        is_sum = len(outer) > 1 and bool({"+", "-"} & set(outer[stream.peek() != "^" : -1]))
        is_whole = not (RELATIONS | {"|", "&", ROW, ",", GAP}) & set(outer)
        return token.around(inner) if inner and is_whole and (is_sum or before == "/") else inner

    def _command(self, token: Token, stream: Stream) -> list[Token]:
        text = token.text
        if text in _SIZES:
            return _delimiter(token, stream)
        if text in (r"\frac", r"\sqrt"):
            index = stream.option() if text == r"\sqrt" else None
            first = self._argument(token, stream)
            second = self._argument(token, stream) if text == r"\frac" else None
            return [token, *first, *(second or token.around(self.of(index or [token.reading("2")])))]
        if text in FONTS or text in _TEXT or text in _SWITCHES or text.endswith("intertext"):
            return self._styled(token, stream)
        if text[1:] in NAMED_FUNCTIONS:
            return self._function(token, stream)
        if text.startswith((r"\begin{", r"\end{")):
            return self._environment(token, stream)
        if text in packages.NAMES:
            return self.of(packages.rewritten(token, stream))
        if text in _WRAPPING:
            return self._wrapped(token, stream)
        return self._markup(token, stream)

    def _markup(self, token: Token, stream: Stream) -> list[Token]:
        text = token.text
        if text in _SILENT:
            if _SILENT[text]:
                _ = stream.skip("*"), stream.option(), [stream.argument() for _ in range(_SILENT[text])]
            return []
        if text == r"\label":
            return [token.reading(LABEL + joined(stream.argument()).strip())]
        if text == r"\hspace":
            stream.skip("*")
            return [token.reading(GAP)] if _is_wide(joined(stream.argument())) else []
        if text in _LENGTHS and (length := re.match(r" ?=? ?-?[0-9.]+ ?[a-z]{2}", stream.ahead(16))):
            del stream.rest[-len(length[0]) :]
            return [token.reading(GAP)] if text.endswith(("kern", "hskip")) and _is_wide(length[0]) else []
        if text in commands("xrightarrow xmapsto xleftarrow xlongrightarrow"):
            _ = stream.option(), stream.argument()
            return [token.reading(r"\to")]
        if text == r"\not" and _SAME.get(stream.peek(), stream.peek()) in RELATIONS:
            return [stream.take().reading(r"\ne")]
        if text in commands("pmod bmod mod forall"):
            return [token.reading(f"{PROSE}{text[1:]}")]
        if text == ROW:
            environments.skip_row_space(stream)
        return [token]

    def _function(self, token: Token, stream: Stream) -> list[Token]:
        found = [token]
        while stream.peek() in ("^", "_"):
            found += self._item(stream, "")
        is_braced = stream.peek() == "{" and stream.rest[-1].depth <= token.depth
        inner = self.of(stream.argument()) if is_braced else []
        return found + (token.around(inner) if inner else [])

    def _wrapped(self, token: Token, stream: Stream) -> list[Token]:
        stream.option()
        before = [stream.argument() for _ in range(_WRAPPING[token.text])]
        if token.text == r"\multicolumn" and joined(before[0]).strip() != "1":
            return [token.reading(f"{SKETCH}an entry spans several columns.")]
        inner = self.of(stream.argument())
        if token.text.endswith(("brace", "bracket")):
            if stream.skip("_") or stream.skip("^"):
                self._argument(token, stream)
            return token.around(inner) if {"+", "-"} & set(_outermost(inner)[1:]) else inner
        if before and joined(inner) == "=" and token.text.endswith(("set", "rel")):
            return [*inner, token.reading(f"{ASIDE}the = is marked with '{spelt(before[0])}'")]
        return inner

    def _styled(self, token: Token, stream: Stream) -> list[Token]:
        text = token.text
        if text in _SWITCHES and stream.peek() != "{":
            inner = [stream.take()] if stream.peek() == "1" else []
            while stream.peek().isalpha() and not (inner and text == r"\cal"):
                inner.append(stream.take())
        else:
            stream.skip("*")
            inner = stream.argument()
        word = joined(inner)
        if "$" in word and text not in FONTS:
            return self._mixed(token, inner)
        bare = re.sub(r"\\[ ,;:]|~|\\q?quad", " ", word)
        is_word = bare.strip() in _WORDS or (" " in bare and bare.strip().islower() and text in _TEXT)
        is_words = bool(re.search(r"\w[\s,.]+\w", bare)) and (text in _TEXT or r"\ " in word or "~" in word)
        if text.endswith("intertext") or ((is_word or is_words) and bare.strip() not in NAMED_FUNCTIONS):
            return [token.reading(PROSE + bare.strip())]
        inner = self.of(inner)
        font = token.reading(_SWITCHES.get(text) or _TEXT.get(text, text))
        if spelt(inner) in NAMED_FUNCTIONS:
            return self._function(token.reading(f"\\{spelt(inner)}"), stream)
        is_name = re.fullmatch(r"[^\W\d_][\w-]*", spelt(inner)) or (FONTS[font.text] and spelt(inner) == "1")
        has_math = any(each.text in ("^", r"\frac", r"\sqrt") for each in inner) or (
            text in FONTS and "-" in word
        )
        if not inner and " " in bare:
            return [token.reading(r"\ ")] * len(bare)
        return [font, *token.around(inner)] if is_name and not has_math else inner

    def _mixed(self, token: Token, inner: list[Token]) -> list[Token]:
        """Text with math in it."""
        stream, found, is_math = Stream([token, *inner]), list[Token](), False
        while stream:
            part = stream.until("$")
            words = re.sub(r"\\[a-z]+", "", joined(part)).strip()
            if is_math:
                found += self.of(part)
            elif words:
                found.append(token.reading(PROSE + words))
            if stream:
                stream.put_back([token])
            is_math = not is_math
        return found

    def _environment(self, token: Token, stream: Stream) -> list[Token]:
        text = token.text
        if layout := LAYOUT.fullmatch(text):
            if layout[1] == "begin" and "cases" in text:
                return _as_lines(token, self._cells(environments.body(token, stream)))
            if re.match(r" ?\[[tbc]\]", stream.ahead(4)):
                stream.option()
            return [] if text != r"\begin{alignedat}" or stream.argument() else [token]
        if text.startswith(r"\end"):
            return [token]
        inner = Stream(environments.body(token, stream))
        if not environments.is_matrix_start(text) or text[7] == "V":
            return [token.reading(f"{SKETCH}{text} has no value."), *_stub([token, *inner.rest[::-1]])]
        given = environments.options(text, inner)
        if given.startswith("|") and given.count("|") > 2:
            return [token.reading(f"{SKETCH}it is a table."), *_stub([token])]
        tokens = inner.rest[::-1]
        end = next((k for k, each in enumerate(tokens) if each.text == r"\CodeAfter"), len(tokens))
        rows = self._cells(packages.filled(tokens[:end]))
        if text[7] in "am" and any(RELATIONS & set(_outermost(cell)) for row in rows for cell in row):
            return _as_lines(token, rows)
        if text == r"\begin{array}" and (terms := _as_one_sum(rows)):
            return token.around(terms, "(", ")")
        rows = [[*map(_without_comma, row[:-1]), row[-1]] for row in rows]
        entries = _aligned(token, environments.without_labels(rows, given))
        matrix = token.around(entries, DETERMINANT if text[7] == "v" else BEGIN, END)
        may_be_symbol = text[7] == "B" and len(rows) in (2, 3) and len(rows[0]) == 3
        return token.around(matrix, r"\{", r"\}") if may_be_symbol else matrix

    def _cells(self, tokens: list[Token]) -> Cells:
        rows = [[self.of(cell) for cell in row] for row in environments.cells(tokens)]
        return [row for row in rows if len(row) > 1 or any(token.text not in SPACES for token in row[0])] or [
            [[]]
        ]


def _mirror(stream: Stream) -> list[Token]:
    """Take a c.c. or an H.c. that is next, in any font."""
    word, depth, count, found = "%", 0, 0, ""
    for k, token in enumerate(reversed(stream.rest), 1):
        text = token.text
        if text in ("{", "}"):
            depth += 1 if text == "{" else -1
        elif not (text in SPACES or text in FONTS or text in _TEXT or text in _SWITCHES):
            word += text.lower()
        meant = [each for each in MIRRORS if each.startswith(word)]
        if not meant or depth < 0:
            break
        if not depth and len(word) >= len("%c.c"):
            count, found = k, meant[0]
    taken = [stream.take() for _ in range(count)]
    return [taken[0].reading(found)] if taken else []


def _aligned(token: Token, rows: Cells) -> list[Token]:
    found: list[Token] = []
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if i or j:
                found.append(token.reading("&" if j else ROW))
            found += cell
    return found


def _without_comma(cell: list[Token]) -> list[Token]:
    """A row is often written as a list: (a, & b)."""
    last = next((k for k in reversed(range(len(cell))) if cell[k].text not in SPACES), 0)
    return cell[:last] if last and cell[last].text == "," else cell


def _as_one_sum(rows: Cells) -> list[Token]:
    """The tokens of an alignment that only lays out a sum, with a sign as a cell before each further term.

    Beside a lone letter or numeral, a sign is more likely an entry, as - is for -1 in a Hadamard matrix.
    """
    cells = [[token for token in cell if token.text not in SPACES] for row in rows for cell in row]
    cells = [cell for cell in cells if cell]
    is_sign = [len(cell) == 1 and cell[0].text in ("+", "-") for cell in cells]
    is_sum = len(cells) > 2 and not is_sign[-1] and all(a != b for a, b in itertools.pairwise(is_sign))
    terms = (cell for cell, is_lone in zip(cells, is_sign, strict=True) if not is_lone)
    is_table = any(len(term) == 1 or re.fullmatch(r"[-+]?[\d.]+", joined(term)) for term in terms)
    return [token for cell in cells for token in cell] if is_sum and not is_table else []


def _as_lines(token: Token, rows: Cells) -> list[Token]:
    """An alignment that is no matrix: equations, or else cases, each of which is read by itself."""
    starts = ([*_outermost(row[0]), *_outermost(_aligned(token, [row[1:2]]))[:1]] for row in rows)
    if any("=" in start for start in starts):
        return _aligned(token, rows)
    comma = token.reading(",")
    parts = (each for row in rows for cell in row for each in (comma, *cell))
    return [token.reading(f"{SKETCH}it distinguishes cases."), *parts, comma]


def _delimiter(token: Token, stream: Stream) -> list[Token]:
    r"""What follows \left and its like."""
    text = _SAME.get(stream.peek(), stream.peek())
    is_right = token.text.endswith(("right", "r"))
    if text in _SIDED and (is_right or token.text.endswith(("left", "l"))):
        return [stream.take().reading(_SIDED[text][is_right])]
    if text == "|" and token.text.endswith(("middle", "m")):
        return [stream.take().reading(r"\mid")]
    if text in ("<", ">"):
        return [stream.take().reading(r"\langle" if text == "<" else r"\rangle")]
    stream.skip(".")
    return []
