"""What the stages of one solve share: the clock, the threads, the best plan and the best bound."""

import math
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from gep_rules.evolution import WORST, Score
from hybrid.search.clock import Clock
from hybrid.settings import Settings
from hybrid.solving import Progress

Item = TypeVar("Item")
Answer = TypeVar("Answer")

PROOF_TOLERANCE = 1e-12  # rounding only, since times may be as large as a calendar's seconds


def meets(cost: float, bound: float) -> bool:
    return cost <= bound + PROOF_TOLERANCE * abs(cost)


class Search:
    def __init__(self, settings: Settings, clock: Clock, sign: int, progress: Callable[[Progress], None]) -> None:
        self.settings, self.clock = settings, clock
        self.score = WORST
        self.plan: Any = None
        self.bound = -math.inf
        self.offset = 0.0  # the cost of work that a rescheduling keeps, which scores leave out
        self.counts: Counter[str] = Counter()
        self.notes: dict[str, Any] = {}  # further entries for the schedule's `stats`
        self.history: list[tuple[float, float]] = []  # (seconds, value) at each improvement
        self.stage, self.deadline = "evolving", clock.limit
        self._sign, self._progress = sign, progress
        self._lock = threading.Lock()
        self._threads = ThreadPoolExecutor(settings.thread_count, "hybrid")

    @property
    def repeatable(self) -> bool:
        """Whether work is counted rather than timed, so that neither speed nor threads change the result."""
        return self.settings.generations is not None

    @property
    def feasible(self) -> bool:
        return self.score[0] == 0

    @property
    def proved(self) -> bool:
        return self.feasible and meets(self.score[1], self.bound)

    def value(self, cost: float) -> float:
        return self._sign * (cost + self.offset) + 0.0

    def out_of_time(self) -> bool:
        return self.clock.interrupted or self.clock.elapsed >= self.deadline

    def offer(self, score: Score, plan: Any) -> None:
        with self._lock:
            if score < self.score:
                if score[0] == 0 and score[:2] < self.score[:2]:
                    self.history.append((round(self.clock.elapsed, 3), self.value(score[1])))
                self.score, self.plan = score, plan

    def raise_bound(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, bound)

    def count(self, name: str, number: int) -> None:
        with self._lock:
            self.counts[name] += number

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> list[Answer]:
        """Work on all threads, while this one reports progress and stays awake for Ctrl-C."""
        futures = [self._threads.submit(function, item) for item in items]
        while wait(futures, timeout=0.1).not_done:
            self.report()
        return [future.result() for future in futures]

    def report(self) -> None:
        fraction = self.clock.elapsed / self.clock.limit
        if self.settings.generations is not None:
            fraction = max(fraction, self.counts["generations"] / self.settings.generations)
        value = self.value(self.score[1]) if self.feasible else None
        self._progress(Progress(self.stage, min(fraction, 1.0), value, self.counts["candidates"]))

    def close(self) -> None:
        self.deadline = -math.inf  # ends any work that an error left running
        self._threads.shutdown(cancel_futures=True)
