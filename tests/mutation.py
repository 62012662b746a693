"""Spoil the steps that `qplex check` proves, and see that each is still listed.

Usage: mutation.py ROUNDS FILE.tex ...    The folder of each file is copied, and the copy is changed.
"""

import random
import shutil
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

from symbolic_qplex.jobs.check.chains import chains
from symbolic_qplex.readers.latex.definitions import head
from symbolic_qplex.readers.latex.manuscript import Manuscript

# What is written in place of a token. No line is added or lost, so a step keeps its place.
SLIPS = {
    "digit": {str(k): str(k % 9 + 1) for k in range(10)},
    "sign": {"+": "-", "-": "+"},
    "letter": dict.fromkeys("abcdisuxyz", "q") | {r"\theta": r"\eta ", r"\sin": r"\cos "},
    "operator": {"X": "Y", "Y": "Z", "Z": "X", r"\otimes": r"\cdot ", r"\dagger": "2"},
    "factor": {"&": "& 7", r"\\": r"\\ 7"},
    "shape": {"&": " ", r"\\": "&"},
}


def statuses(manuscript):
    found = defaultdict(list)
    for step in chains(manuscript):
        found[step.place].append(step.status)
    return found


def slips(sides):
    """The kinds of slip that these sides allow, each with its tokens. What a macro writes is left alone."""
    tokens = [t for side in sides for t in side.tokens if t.source.text.startswith(t.text, t.offset)]
    found = {kind: [t for t in tokens if t.text in table and not t.depth] for kind, table in SLIPS.items()}
    return {kind: tokens for kind, tokens in found.items() if tokens}


def mutants(path, rounds, share):
    """Each slip with the statuses on its line, before and after. A round spoils a `share` of the chains."""
    manuscript = Manuscript.read(path)
    before = statuses(manuscript)
    for seed in range(rounds):
        rng, made = random.Random(seed), []
        texts = {source: source.text for source in manuscript.sources}
        for statement in manuscript.document.statements:
            defined = statement.sides[0] if head(statement.sides[0]) else None  # another name is no slip
            steps = [
                (relation, slips([s for s in statement.sides[k : k + 2] if s is not defined]))
                for k, relation in enumerate(statement.relations)
                if relation.text == "=" and set(before.get(relation.place, ())) == {"proved"}
            ]
            if (steps := [step for step in steps if step[1]]) and rng.random() < share:
                relation, options = rng.choice(steps)
                kind = rng.choice(sorted(options))
                made.append((relation.place, kind, rng.choice(options[kind])))
        for _, kind, token in sorted(made, key=lambda slip: -slip[2].offset):
            text, end = texts[token.source], token.offset + len(token.text)
            texts[token.source] = text[: token.offset] + SLIPS[kind][token.text] + text[end:]
        for source in {token.source for *_, token in made}:
            Path(source.name).write_text(texts[source], "utf-8")
        after = statuses(Manuscript.read(path))
        for place, kind, token in made:
            yield f"{place}: {kind}, at {token.text} on line {token.line}", before[place], after[place]
        for source in {token.source for *_, token in made}:
            Path(source.name).write_text(source.text, "utf-8")


def outcome(before, after):
    if len(after) < len(before):
        return "vanished"
    return next(status for status in ("refuted", "undecided", "proved") if status in after)


if __name__ == "__main__":
    for main in map(Path, sys.argv[2:]):
        with tempfile.TemporaryDirectory() as folder:
            shutil.copytree(main.parent, folder, dirs_exist_ok=True)
            counts = Counter()
            for slip, *found in mutants(Path(folder, main.name), int(sys.argv[1]), 0.3):
                counts[outcome(*found)] += 1
                if outcome(*found) == "vanished":
                    print(slip.removeprefix(folder), flush=True)
        print(main, dict(counts), flush=True)
