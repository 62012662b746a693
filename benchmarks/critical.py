"""Critical times over a sweep, against 24 starts of SLSQP over effects for each angle and family."""

import numpy as np
import sympy as sp
from harness import measure, report, serve
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from symbolic_qplex import classicality
from symbolic_qplex.paper.definitions import spin_model, tau, theta

ANGLES = [sp.Rational(k, 10) for k in (1, 4, 8, 13)]
NOISES = ("dephasing", "damping")
CORNERS = np.array([(-1, 1, 1), (1, -1, 1), (1, 1, -1), (-1, -1, -1)]) / np.sqrt(3)


def bloch(noise, angle):
    drive, decay = (
        np.zeros((4, 4)),
        np.diag([0, -1, -1, 0.0] if noise == "dephasing" else [0, -0.5, -0.5, -1]),
    )
    drive[2, 1], drive[3, 2], decay[3, 0] = np.cos(angle), np.sin(angle), noise == "damping"
    return drive - drive.T, decay


def rows(family, x):
    if family == "sic":
        return np.column_stack([np.ones(4), Rotation.from_rotvec(x).apply(CORNERS)]) / 4
    first = x.reshape(3, 4)
    return np.vstack([first, np.eye(4)[0] - first.sum(axis=0)])


def plain_search(family, drive, decay, rng):
    def rates(x):
        frame = rows(family, x[1:])
        return (frame @ (x[0] * drive + decay) @ np.linalg.pinv(frame))[~np.eye(4, dtype=bool)]

    def cone(x):
        frame = rows(family, x[1:])
        return frame[:, 0] - np.linalg.norm(frame[:, 1:], axis=1)

    constraints, best = [{"type": "ineq", "fun": rates}], 0.0
    constraints += [] if family == "sic" else [{"type": "eq" if family == "pmic" else "ineq", "fun": cone}]
    for _ in range(24):
        turn = rng.normal(size=3)
        start = turn if family == "sic" else rows("sic", turn)[:3].ravel() + 0.03 * rng.normal(size=12)
        x = minimize(
            lambda x: -x[0],
            [0.1, *start],
            method="SLSQP",
            constraints=constraints,
            options={"maxiter": 200, "ftol": 1e-12},
        ).x
        off_cone = np.abs(cone(x)).max() if family == "pmic" else -cone(x).min()
        if rates(x).min() > -1e-10 and off_cone < 1e-10 and np.linalg.cond(rows(family, x[1:])) < 1e8:
            best = max(best, float(x[0]))
    return best


def baseline():
    rng = np.random.default_rng(0)
    return lambda: [
        plain_search(f, *bloch(n, float(a)), rng)
        for n in NOISES
        for a in ANGLES
        for f in ("sic", "pmic", "mic")
    ]


def ours():
    def timed():
        sweeps = (classicality.sweep(spin_model(n), tau, theta, ANGLES, show_progress=False) for n in NOISES)
        return [float(result.value) for sweep in sweeps for point in sweep for result in point.values()]

    return timed


if __name__ == "__main__":
    serve({"ours": ours, "baseline": baseline})
    fast, slow = (measure(__file__, side, repeats=1) for side in ("ours", "baseline"))
    report(f"{len(ANGLES) * len(NOISES)} points, three families each", fast, slow, 3)
    gains = np.array(fast["result"]) - slow["result"]
    print(f"of {len(gains)} values, {(gains > 1e-6).sum()} are better and {(gains < -1e-6).sum()} are worse")
