"""The order of the steps of `qplex derive`, and the time that each gets.

Nobody knows beforehand which step is slow. So each first gets a moment, and those that need more come back
when the quick ones are done, to share the time that is left. What the file asks for goes first.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..budget import OutOfReach, spent
from ..errors import QplexError
from ..output.records import Derivation, Proof, Rank
from ..progress import progress
from ..supervision import INTERRUPTED, Clock, TimedOut, Worker
from .derive import STAGES, Step, TooLarge

MOMENT = 1.0  # seconds of a first try
NUMERICAL_MOMENT = 4.0  # numbers and plots seldom take long, and so are worth waiting for
SHORT = 5.0  # for a costly item that is not asked for
WRITING = 2.0  # beyond the budget, so that a small one does not lose what it found for want of its text
SPARED = 0.15  # of the time that is left, for the steps that follow from a long one
GAIN = 1.5  # a step is tried again only with this many times its last time

ANSWERING = ("find", "value", "answer")
OTHER_WAYS = (
    "some parameters in the operators, give [values] and pass --numeric for the mpmath route, or leave it "
    "out with --only."
)


class Agenda:
    """Has a worker fill in `found`. `tick` is called often, with the first answer that is still awaited."""

    def __init__(
        self,
        worker: Worker,
        found: Derivation,
        clock: Clock,
        budget: float,
        tick: Callable[[Rank | None], None],
    ) -> None:
        self.worker, self.found, self.clock, self.budget, self.tick = worker, found, clock, budget, tick
        self.tried: dict[Step, float] = {}  # the steps that remain, with the seconds that were too few
        self.seen: set[tuple[Any, ...]] = set()

    def _keep(self, finding: Any) -> None:
        if isinstance(finding, list):  # findings that must not be parted
            for each in reversed(finding):
                self._keep(each)
        elif isinstance(finding, Step):
            if (key := (finding.stage, finding.subject, finding.keys)) not in self.seen:
                self.seen.add(key)
                self.tried[finding] = 0.0
                if finding.stage == "proof":
                    self._unproved(finding, "its proof was never tried.")
        elif finding is not None:
            self.found.add(finding)

    def _unproved(self, step: Step, reason: str) -> None:
        self.found.add(Proof(step.subject, None, "unproved", reason))

    def _is_short(self, step: Step) -> bool:
        """What vouches for a formula is never cut short, once that formula is out."""
        is_vouching = step.stage in ("proof", "singular")
        return step.is_costly and not step.is_asked and not is_vouching and self.budget > SHORT

    def _limit(self, step: Step) -> float:
        if self._is_short(step):
            return SHORT
        return self.budget + WRITING * (step.stage in ("answer", "typeset", "typeset_value"))

    def _share(self, step: Step) -> float:
        """The seconds of a further try: an equal share, unless that is too little to be of use."""
        rivals = sum(1 for each, seconds in self.tried.items() if seconds and each.is_asked == step.is_asked)
        free = (1 - SPARED) * self.clock.left()
        return min(self._limit(step), free, max(free / rivals, 2 * GAIN * self.tried[step]))

    def _is_hopeful(self, step: Step) -> bool:
        return self._share(step) >= min(GAIN * self.tried[step], self._limit(step))

    def _turn(self, step: Step) -> tuple[Any, ...]:
        """The step with the least turn is the next."""
        is_second = bool(self.tried[step])
        is_last = is_second and not self._is_hopeful(step)
        is_answer = step.stage in ANSWERING and step.question != ""  # and no check on one, or its plot
        is_follower = step.is_asked and not is_answer and not (is_second and step.is_quick)
        within = (not (step.is_quick and step.is_asked), step.path, list(STAGES).index(step.stage))
        return is_last, not step.is_asked, is_second, is_follower, *within

    def _seconds(self, step: Step) -> float:
        limit = self._limit(step)
        if self.tried[step]:
            return self._share(step) if self._is_hopeful(step) else limit
        if not any(each.is_asked >= step.is_asked for each in self.tried if each is not step):
            return min(
                limit, max(MOMENT, (1 - SPARED) * self.clock.left())
            )  # nothing of its standing is kept waiting
        moment = MOMENT
        if step.is_quick or step.stage == "plot":
            moment = min(NUMERICAL_MOMENT, max(MOMENT, self.clock.left() / 4))
        return limit if self._is_short(step) or limit <= 2 * moment else moment

    def _give_up(self, step: Step, cause: str, remedy: str = "") -> None:
        if step.keys and step.stage == "answer" and step.rank in self.found.lines:
            cause = f"it was found, but is not in the JSON: {cause}"
        self.found.missing[step.name] = f"{cause} {remedy}".strip()
        if step.stage == "proof":
            self._unproved(step, cause)
        del self.tried[step]

    def _pass_over(self, step: Step, cause: str) -> None:
        self.found.passed_over.add(step.name)
        self._give_up(step, cause, f'Ask for it with --only {step.question}, or under "results".')

    def _refused(self, step: Step, error: QplexError) -> None:
        if isinstance(error, OutOfReach) and error.is_timeout:
            self._give_up(step, f"{error.cause}.", f"Raise --budget, fix {OTHER_WAYS}")
        elif isinstance(error, TooLarge):
            self._pass_over(step, str(error))
        elif step.is_optional and step.stage == "find":
            del self.tried[step]
        elif isinstance(error, OutOfReach):
            self._give_up(step, f"{error.cause}.", f"A larger budget will not help. Fix {OTHER_WAYS}")
        else:
            self._give_up(step, str(error))

    def _late(self, step: Step, seconds: float) -> None:
        if seconds < self._limit(step) or self.clock.left() <= 0:
            self.tried[step] = seconds
        elif self._is_short(step):
            self._pass_over(step, f"it was not asked for by name, and {SHORT:g} s were too few.")
        else:
            self._refused(step, spent(min(seconds, self.budget)))

    def _ask(self, method: str, *arguments: Any, seconds: float | None = None) -> None:
        self.worker.begin(method, *arguments, clock=self.clock, seconds=seconds)
        while self.worker.request is not None:
            self._keep(self.worker.poll())
            self._tick()

    def _tick(self) -> None:
        ranks = [step.rank for step, seconds in self.tried.items() if step.rank and not seconds]
        self.tick(min(ranks, default=None))

    def _take(self, step: Step) -> None:
        progress.info("finding the %s", step.name)
        seconds = self._seconds(step)
        try:
            if step.stage == "plot":
                self._ask("load_plots")
            self._ask(step.stage, step.path, seconds=seconds)
            del self.tried[step]
        except TimedOut:
            self._late(step, seconds)
        except QplexError as error:
            self._refused(step, error)

    def _leave(self, cause: str, remedy: str) -> None:
        for step in sorted(self.tried, key=lambda step: (not step.is_asked, step.path)):
            self._give_up(step, cause, remedy)

    def run(self, reading: Clock) -> None:
        """Take all steps, or as many as the clock allows, and name the rest. `reading` bounds the reading of
        the model, without which there is nothing to tell.
        """
        try:
            for finding in self.worker.ask("heading", clock=reading):
                self._keep(finding)
            while self.tried and self.clock.left() > 0:
                self._tick()
                self._take(min(self.tried, key=self._turn))
        except KeyboardInterrupt:
            self._leave(f"{INTERRUPTED}.", "")
            raise
        if self.tried:
            self._leave(f"{self.clock.cause}.", "Raise --total, or ask for less with --only.")
