"""Running HiGHS or CBC on a model. Both overrun their own time limits, so each gets a process that can be ended."""

import math
import pickle
import queue
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pulp

from hybrid.exact.model import Matrix, Model
from hybrid.exact.solution_files import cbc_start, read_values
from lp_timing.linear import Effort

HIGHS_COMMAND = [sys.executable, "-P", str(Path(__file__).with_name("highs_process.py"))]
CBC_COMMAND = [pulp.PULP_CBC_CMD.pulp_cbc_path]
POLL_SECONDS = 0.02
CBC_GRACE_SECONDS = 0.3  # to write its best solution


class Task(NamedTuple):
    model: Model
    matrix: Matrix
    start: np.ndarray | None
    effort: Effort
    seed: int


class News(NamedTuple):
    values: np.ndarray | None = None
    bound: float = -math.inf  # of the model's objective
    solved: bool = False
    first_objective: float | None = None  # that of the solver's first incumbent, once known


class CrashError(Exception):
    pass


def _run_highs(task: Task) -> Iterator[News]:
    """News that piles up while the caller works is merged."""
    messages: queue.SimpleQueue[News | None] = queue.SimpleQueue()
    deadline, first = time.perf_counter() + task.effort.seconds, None
    with _started([*HIGHS_COMMAND, *sys.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        listener = threading.Thread(target=_talk, args=(process, task, messages.put), daemon=True)
        listener.start()
        try:
            ended = False
            while not ended:
                if task.effort.stop() or time.perf_counter() > deadline:
                    process.kill()
                    listener.join()
                    deadline = -math.inf
                news = News()
                with suppress(queue.Empty):
                    while (message := messages.get(timeout=POLL_SECONDS if news.bound == -math.inf else 0)) is not None:
                        if first is None and message.values is not None:
                            first = float(message.values @ task.matrix.program.cost)
                        values = news.values if message.values is None else message.values
                        news = News(values, max(news.bound, message.bound), message.solved, first)
                        if messages.empty():
                            break
                    else:
                        ended = True
                yield news
            if process.wait() and deadline > -math.inf:
                raise CrashError(f"HiGHS ended with status {process.returncode}")
        finally:
            process.kill()
            listener.join()
            with suppress(OSError):
                process.communicate()


def _talk(process: subprocess.Popen[bytes], task: Task, pass_on: Callable[[News | None], None]) -> None:
    assert process.stdin is not None and process.stdout is not None
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump((task.matrix.program, task.start, task.effort.nodes, task.seed % 2**31), process.stdin)
        process.stdin.flush()
        while True:
            pass_on(News(*pickle.load(process.stdout)))
    pass_on(None)


def _run_cbc(task: Task) -> Iterator[News]:
    """CBC tells nothing until it ends."""
    effort, deadline = task.effort, time.perf_counter() + task.effort.seconds
    with tempfile.TemporaryDirectory() as scratch:
        folder, flags = Path(scratch), ["model.mps"]
        task.model.pulp.writeMPS(str(folder / "model.mps"))
        if task.start is not None:
            (folder / "start").write_text(cbc_start(dict(zip(task.matrix.names, task.start, strict=True)), 0), "ascii")
            # Its preprocessing can lose the start, or prove it optimal when it is not.
            flags += ["-preprocess", "off", "-mipstart", "start"]
        seconds = min(max(0.95 * (deadline - time.perf_counter()) - CBC_GRACE_SECONDS, 0.05), 1e8)
        flags += ["-timeMode", "elapsed", "-seconds", f"{seconds:.3f}", "-maxNodes", str(effort.nodes)]
        flags += ["-increment", "0", "-randomCbcSeed", str(task.seed % 2**30 + 1), "-solve", "-solution", "solution"]
        with (folder / "log").open("wb") as log, _started([*CBC_COMMAND, *flags], cwd=folder, stdout=log) as process:
            try:
                while process.poll() is None and not (effort.stop() or time.perf_counter() > deadline):
                    time.sleep(POLL_SECONDS)
                    yield News()
                crashed = bool(process.poll())
                with suppress(subprocess.TimeoutExpired, ValueError):  # Windows has no such signal to send
                    process.send_signal(signal.SIGINT)
                    process.wait(CBC_GRACE_SECONDS)
            finally:
                process.kill()
        if not process.returncode and (folder / "solution").exists():
            texts = ((folder / name).read_text("ascii", "replace") for name in ("solution", "log"))
            yield _cbc_news(task.matrix.names, *texts)
        elif crashed and not effort.stop():
            raise CrashError(f"CBC ended with status {process.returncode}")


def _cbc_news(names: list[str], solution: str, log: str) -> News:
    verdict = solution.partition("\n")[0].lower()
    if verdict.startswith(("infeasible", "integer infeasible")):
        return News(None, math.inf, True) if "Stopped" not in log else News()
    by_name = read_values(solution, set(names))
    values = None if "no integer solution" in verdict else np.array([by_name.get(name, 0.0) for name in names])
    first = re.search(r"(?:MIPStart provided solution with cost|Integer solution of) (\S+)", log)
    news = News(values, first_objective=float(first[1]) if first else None)
    if verdict.startswith("optimal"):
        return news._replace(bound=float(verdict.split()[-1]), solved=True)
    bound = re.search(r"Lower bound:\s+(\S+)", log)
    return news._replace(bound=float(bound[1]) - 1e-3) if bound else news  # it is rounded to three decimals


def _started(command: list[str], **streams: object) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(command, **{"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | streams)  # type: ignore[call-overload]
    except OSError as error:
        raise CrashError(f"the solver could not be started: {error.strerror}") from None


RUNNERS = {"highs": _run_highs, "cbc": _run_cbc}
