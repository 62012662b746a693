"""Budgets and Ctrl-C leave nothing behind, and the caller's mpmath is left alone."""

import contextlib
import gc
import importlib
import itertools
import sys
import threading
import time

import flint
import mpmath
import pytest
import sympy as sp
from support import LOWER, X, Z, t, tau

import symbolic_qplex as sq
from symbolic_qplex import budget
from symbolic_qplex.budget import OutOfReach, checkpoint, time_budget
from symbolic_qplex.exact.numerics.precision import isolated


def spin(seconds):
    """Work that never looks at the clock of a budget."""
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass


def test_another_thread_keeps_its_precision():
    """SymPy itself sets mp.prec for erf and for nroots."""
    seen, is_done = set(), threading.Event()

    def watch():
        while not is_done.is_set():
            seen.add((mpmath.mp.dps, (mpmath.mpf(1) / 3).bc > 160, mpmath.mp.clone().dps))

    @isolated
    def through_sympy():
        for k in range(1, 30):
            sp.erf(sp.Rational(k, 7)).evalf(200), sp.Poly([1, 0, k, 1], t).nroots(8)
        return mpmath.mp.dps

    with mpmath.workdps(50):
        (thread := threading.Thread(target=watch)).start()
        try:
            inside = through_sympy()
            sq.critical_time(sq.Generator.from_gksl(Z / 2, [Z / sp.sqrt(2 * tau)]), tau, "mic")
        finally:
            is_done.set()
            thread.join()
    assert (inside, seen) == (15, {(50, True, 50)})


def test_what_another_thread_sets_meanwhile_stays_and_changes_nothing():
    @isolated
    def third():
        (thread := threading.Thread(target=setattr, args=(mpmath.mp, "dps", 40))).start()
        thread.join()
        return float(mpmath.mpf(1) / 3 - mpmath.mpf(1 / 3))

    with mpmath.workdps(20):
        assert (third(), mpmath.mp.dps) == (0.0, 40)
    assert type(mpmath.mp) is mpmath.MPContext


def test_a_users_function_finds_the_users_precision():
    seen = set()
    with mpmath.workdps(50):
        sq.Channel.from_map(lambda rho: seen.add(mpmath.mp.dps) or X * rho * X)
    assert seen == {50}


def test_a_budget_holds_in_a_module_that_is_being_imported(tmp_path, monkeypatch):
    (tmp_path / "impatient.py").write_text(
        "from test_interruptions import spin, time_budget\nwith time_budget(0.05):\n    spin(20)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(OutOfReach, match=r"0\.05 s"):
        importlib.import_module("impatient")


def test_a_timeout_is_not_taken_for_a_refusal():
    conclusions = []
    with pytest.raises(OutOfReach, match="ran out"), time_budget(0.01):
        time.sleep(0.02)
        try:
            checkpoint()
        except sq.QplexError:
            conclusions.append("there is a pole")
    assert conclusions == []


def test_ctrl_c_at_any_call_leaves_no_deadline_lock_or_precision(monkeypatch, request):
    """Python delivers it as a function begins, and as one written in C returns."""
    monkeypatch.setattr(budget, "GRACE", 0.0)
    gc.disable()  # a collection calls back into other libraries, which would get the interruption
    request.addfinalizer(gc.enable)

    @contextlib.contextmanager
    def wrapped():
        with time_budget(0.05):
            yield

    @isolated
    def call():
        with wrapped(), time_budget(0.04), mpmath.workdps(99):
            flint.ctx.prec = 999

    def interrupt(frame, event, argument):
        nonlocal left
        if event in ("call", "c_return") and (left := left - 1) == 0:
            raise KeyboardInterrupt

    kept, before = [], (mpmath.mp.prec, flint.ctx.prec, type(mpmath.mp))
    for moment in range(1, 1000):
        left = moment
        try:
            sys.setprofile(interrupt)
            call()
        except KeyboardInterrupt as error:
            kept.append(error)  # as a notebook keeps it, with all its frames
        finally:
            sys.setprofile(None)
        assert (mpmath.mp.prec, flint.ctx.prec, type(mpmath.mp)) == before
        if left > 0:
            break
    assert 20 < len(kept) < 999
    spin(0.3)
    checkpoint()
    (thread := threading.Thread(target=sq.Generator.from_gksl, args=(X, [LOWER]), daemon=True)).start()
    thread.join(30)
    assert not thread.is_alive()
    with pytest.raises(OutOfReach), time_budget(0.01):
        spin(20)


def test_a_plot_keeps_the_budget_of_its_curve():
    from matplotlib.figure import Figure

    fast = sq.Generator.from_gksl(1000 * Z + sp.cos(2000 * t) * X, [LOWER], time=t)
    state = fast.evolve(sq.State.from_density([1, 0]), t, budget=0.2)
    with pytest.raises(OutOfReach, match=r"budget of 0\.2 s"):
        sq.plots.evolution(state, t, (0, 10), ax=Figure().subplots())


def test_an_interruption_inside_an_integral(monkeypatch):
    from symbolic_qplex.exact.numerics import balls

    x, original, calls = sp.Symbol("x"), balls.evaluate, itertools.count()

    def evaluate(expr, known=None):
        if next(calls) == 40:
            raise KeyboardInterrupt
        return original(expr, known)

    monkeypatch.setattr(balls, "evaluate", evaluate)
    with pytest.raises(KeyboardInterrupt):
        original(sp.Integral(sp.exp(sp.sin(x)), (x, 0, 1)))
