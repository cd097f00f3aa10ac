"""HiGHS in a process of its own, which can be ended at any moment, and whose crash takes nothing with it.

This file is run as a script, and imports nothing of the project, so that it starts quickly. It reads one pickled
task, and writes a pickled (values or None, bound, solved) whenever there is news.
"""

import math
import os
import pickle
import signal
import sys
import threading
import time
from typing import Any

import highspy
import numpy as np

BOUND_SECONDS = 0.1


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must not get into the channel
    program, start, nodes, seed = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_leave_with_the_parent, daemon=True).start()
    last_told = 0.0

    def tell(values: Any, bound: float, solved: bool = False) -> None:
        nonlocal last_told
        pickle.dump((None if values is None else np.array(values), bound, solved), channel)
        channel.flush()
        last_told = time.perf_counter()

    def on_progress(event: Any) -> None:
        if time.perf_counter() > last_told + BOUND_SECONDS:
            tell(None, event.data_out.mip_dual_bound)

    highs = _loaded(program, start, {"mip_max_nodes": nodes, "random_seed": seed})
    highs.cbMipImprovingSolution.subscribe(lambda event: tell(event.data_out.mip_solution, -math.inf))
    highs.cbMipInterrupt.subscribe(on_progress)
    if highs.run() == highspy.HighsStatus.kError:
        os._exit(1)
    info, status = highs.getInfo(), highs.getModelStatus()
    found = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if status == highspy.HighsModelStatus.kOptimal:
        tell(highs.getSolution().col_value, info.objective_function_value, True)
    elif status == highspy.HighsModelStatus.kInfeasible:
        tell(None, math.inf, True)
    else:
        tell(highs.getSolution().col_value if found else None, info.mip_dual_bound if found else -math.inf)
    os._exit(0)


def _leave_with_the_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def _loaded(program: dict[str, Any], start: np.ndarray | None, options: dict[str, Any]) -> Any:
    model, kinds = highspy.HighsLp(), highspy.HighsVarType
    model.num_col_, model.num_row_ = len(program["cost"]), len(program["row_lower"])
    model.col_cost_, model.col_lower_, model.col_upper_ = np.array(program["cost"]), program["lower"], program["upper"]
    model.row_lower_, model.row_upper_ = program["row_lower"], program["row_upper"]
    model.integrality_ = [kinds.kInteger if whole else kinds.kContinuous for whole in program["whole"]]
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = program["row_start"], program["columns"], program["coefficients"]
    highs = highspy.Highs()
    for name, value in (
        {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-9, "mip_abs_gap": 0.0} | options
    ).items():
        highs.setOptionValue(name, value)
    highs.passModel(model)
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start
        highs.setSolution(solution)
    return highs


if __name__ == "__main__":
    main()
