"""Running HiGHS on a thread of its own, so that the clock and Ctrl-C need not wait for it."""

import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import Any, NamedTuple

import numpy as np

from kc_cli.pool import fulfil

_HEURISTICS = "rins", "rens", "root_reduced_cost", "feasibility_jump"
_OPTIONS: dict[str, float | str] = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # it has called feasible programs infeasible, and a "no" here is a proof
    "mip_rel_gap": 0.0,
    # The search finds the plans. These only delay a proof, and cannot be interrupted for seconds.
    "mip_heuristic_effort": 0.0,
    **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS},
    "mip_pscost_minreliable": 2,
    "mip_allow_cut_separation_at_nodes": False,
}


class BinaryProgram(NamedTuple):
    """Minimize `costs` over columns of 0 or 1, with `matrix` times them at most `limits`."""

    costs: np.ndarray
    least: np.ndarray  # 1 for a column that is fixed
    matrix: Any  # a SciPy CSR array
    limits: np.ndarray
    cutoff: float  # only solutions that cost less are wanted


class HighsRun:
    """A program that is being solved, until it is done or `is_unwanted` says so."""

    def __init__(self, program: BinaryProgram, is_unwanted: Callable[[], bool]) -> None:
        self._program, self._is_unwanted, self._is_cancelled = program, is_unwanted, False
        self.solutions: deque[np.ndarray] = deque()  # each better than the one before
        self.bound = -math.inf  # on the cost; the cutoff or more shows that none is wanted
        self.end: Future[None] = Future()

    def start(self) -> None:
        # Not a daemon: Python would abort if it ended while HiGHS still calls back.
        Thread(target=fulfil, args=[self.end, self._solve], daemon=False).start()

    def cancel(self) -> None:
        self._is_cancelled = True

    def _solve(self) -> None:
        import highspy

        (costs, least, matrix, limits, cutoff), highs = self._program, highspy.Highs()
        for option, value in (_OPTIONS | {"objective_bound": cutoff}).items():
            highs.setOptionValue(option, value)
        columns, rows = np.arange(len(costs), dtype=np.int32), len(limits)
        highs.addVars(len(costs), least, np.ones(len(costs)))
        highs.changeColsCost(len(costs), columns, costs)
        highs.changeColsIntegrality(len(costs), columns, np.ones(len(costs), np.uint8))
        entries = matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        highs.addRows(rows, np.full(rows, -np.inf), limits, *entries)
        highs.cbMipInterrupt += self._on_progress
        highs.cbMipImprovingSolution += self._on_solution
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(False)  # this thread's, which Windows could wait for forever
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            self.bound = cutoff
        elif highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            self.bound = min(highs.getInfo().mip_dual_bound, cutoff)
            if highs.getInfo().objective_function_value < cutoff:
                self.solutions.append(np.array(highs.getSolution().col_value))

    def _on_progress(self, event: Any) -> None:
        self.bound = min(event.data_out.mip_dual_bound, self._program.cutoff)
        if self._is_cancelled or self._is_unwanted():
            event.interrupt()

    def _on_solution(self, event: Any) -> None:
        if event.data_out.objective_function_value < self._program.cutoff:
            self.solutions.append(np.array(event.data_out.mip_solution))
