"""The local optimiser, and the sharing of tasks between cores."""

import functools
import operator
import os

import numpy as np
import pytest

from symbolic_qplex.classicality.search import optimise
from symbolic_qplex.classicality.workers import sharing


def on_a_circle(calls):
    """Maximise x on the unit circle, with y at least 3/5."""

    def constraints(x):
        calls.append(x)
        return np.stack([(x * x).sum(axis=-1) - 1, x[..., 1] - 0.6], axis=-1)

    return optimise.Program(np.array([-1.0, 0]), constraints, 1)


def test_values_and_slopes_come_from_one_evaluation():
    calls = []
    values, slopes = on_a_circle(calls).linearised(np.array([2.0, 3.0]))
    assert np.allclose(values, [12, 2.4]) and np.allclose(slopes, [[4, 6], [0, 1]]) and len(calls) == 1


def test_a_descent_converges_unless_it_runs_out_of_trials():
    start, calls = np.array([0.1, 3.0]), []
    assert np.allclose(optimise.descend(on_a_circle([]), start, 50), [0.8, 0.6], atol=1e-10)
    cut_short = optimise.descend(on_a_circle(calls), start, 50, trials=3)
    assert len(calls) <= 6 and not np.allclose(cut_short, [0.8, 0.6]) and not np.allclose(cut_short, start)


@pytest.mark.parametrize("is_worthwhile", [True, False])
def test_shared_results_keep_their_order(is_worthwhile):
    tasks = [functools.partial(operator.mul, k, k) for k in range(6)]
    with sharing(tasks, "squares", is_worthwhile=is_worthwhile) as finish:
        assert (finish(2), finish(6)) == ([0, 1], [0, 1, 4, 9, 16, 25])


def test_tasks_not_worth_a_worker_stay_in_this_process():
    with sharing([os.getpid] * 3, "tasks", is_worthwhile=False) as finish:
        assert finish(3) == [os.getpid()] * 3


def test_a_failing_task_raises_where_its_result_is_wanted():
    tasks = [functools.partial(operator.truediv, 1, k) for k in range(3)]
    with pytest.raises(ZeroDivisionError), sharing(tasks, "quotients") as finish:
        finish(3)
