"""Time for a solve: what is charged to the limit, and what stops it early."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class Clock:
    def __init__(self, limit: float, began: float) -> None:
        self.limit, self._began, self._whole = limit, began, self
        self.compile_seconds = 0.0
        self._interrupted = self._has_a_plan = False

    def part(self, seconds: float) -> "Clock":
        """A clock that starts now, and is stopped and interrupted with this one."""
        part = Clock(max(seconds, 1e-3), time.perf_counter() - self._whole.compile_seconds)
        part._whole = self._whole
        return part

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._began - self._whole.compile_seconds

    @property
    def interrupted(self) -> bool:
        return self._whole._interrupted

    def note_a_plan(self) -> None:
        """From now on Ctrl-C waits for a schedule to be made."""
        self._whole._has_a_plan = True

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(self.limit - self.elapsed, 0.0)

    def keep_half_for_the_search(self) -> None:
        """Loading can use up a limit of a second or so, and the search would then get nothing."""
        self.limit = max(self.limit, self.elapsed + self.limit / 2)

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a flag, which the search reads between its short slices of compiled work."""
        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        self._interrupted = True
        if not self._has_a_plan:  # so there is nothing to wait for
            raise KeyboardInterrupt

    @contextmanager
    def excusing_compilation(self, announce: Callable[[], None]) -> Iterator[None]:
        """Stop the clock while Numba compiles. Loading from its cache is charged like any other work."""
        with event.install_listener("numba:compile", _CompileWatch(self, announce)):
            yield


class _CompileWatch(event.Listener):
    def __init__(self, clock: Clock, announce: Callable[[], None]) -> None:
        self._clock, self._announce, self._thread = clock, announce, threading.current_thread()
        self._depth, self._since = 0, 0.0

    def on_start(self, _: object) -> None:
        if threading.current_thread() is self._thread:
            if self._clock.interrupted:  # raised here, since LLVM's callbacks would swallow it
                raise KeyboardInterrupt
            if not self._depth:
                self._announce()
                self._since = time.perf_counter()
        self._depth += 1

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth and self._since:
            self._clock.compile_seconds += time.perf_counter() - self._since
            self._since = 0.0
