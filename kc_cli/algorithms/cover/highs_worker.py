"""A script that answers set-cover questions with HiGHS, as pickles on its standard streams.

It runs in a process of its own, since nothing else can stop the solver at once. So that it starts
quickly, it imports nothing of kc.
"""

import os
import pickle
import sys
import threading
from queue import SimpleQueue
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_matrix

_INFEASIBLE = 2


def decide(starts: np.ndarray, columns: np.ndarray, size: int, seconds: float) -> Any:
    """At most `size` columns that cover all rows; False if there are none; None if undecided."""
    matrix = csr_matrix((np.ones(len(columns)), columns, starts))
    ones = np.ones(matrix.shape[1])
    if _outweighs(matrix, size, seconds):
        return False
    result = milp(
        ones,
        constraints=[LinearConstraint(matrix, lb=1), LinearConstraint(ones[None], ub=size)],
        integrality=ones,
        bounds=Bounds(0, 1),
        options={"time_limit": seconds, "mip_rel_gap": 1},  # any cover will do
    )
    if result.x is not None:
        chosen = result.x > 0.5
        return np.flatnonzero(chosen) if chosen.sum() <= size and all(matrix @ chosen) else None
    # SciPy gives this status to a faulty model too.
    return False if result.status == _INFEASIBLE and "infeasible" in result.message else None


def _outweighs(matrix: Any, size: int, seconds: float) -> bool:
    """Whether the linear relaxation finds weights for the rows that no `size` columns can carry."""
    rows, columns = matrix.shape
    result = linprog(np.ones(columns), -matrix, -np.ones(rows), options={"time_limit": seconds})
    if not result.success:
        return False
    weights = np.maximum(-result.ineqlin.marginals, 0)
    return bool(np.sort(weights @ matrix)[-size:].sum() < weights.sum() * (1 - 1e-9))


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints at times
    questions: SimpleQueue[Any] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                questions.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # kc has ended

    threading.Thread(target=listen, daemon=True).start()
    answer = None  # the first says that the worker is ready
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = decide(*questions.get())


if __name__ == "__main__":
    main()
