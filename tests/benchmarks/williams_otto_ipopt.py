"""The Williams–Otto plant in CasADi, as a peer: one solver, reused with IPOPT's warm start."""

import casadi as ca
import numpy as np

WARM = {
    "warm_start_init_point": "yes",
    "mu_init": 1e-6,
    **{f"warm_start_{each}_push": 1e-9 for each in ("bound", "mult_bound", "slack_bound")},
}
ROUGH = [10, 30, 3, 3, 5, 1]


class Peer:
    """The product flow is the parameter. Streams are written out, as in the example."""

    def __init__(self) -> None:
        self.symbols, self.start, self.lower, self.upper = [], [], [], []
        new, product = self._variable, ca.SX.sym("product")
        V, T, purged = new([0.06], 0.03, 0.1), new([5.8], 5.8, 6.8), new([0.2], 0, 1)
        A, B, total, waste, purge = new([10], 1), new([20], 1), new([52], 1), new([1]), new([0])
        e, c, d, b = new(ROUGH), new(ROUGH), new(ROUGH[:5]), new(ROUGH[:5])
        R, w, r = new([0] * 5), new(np.array(ROUGH) / 52, 0, 1), new([2] * 3, -np.inf)
        k = np.array([5.9755e9, 2.5962e12, 9.6283e15]) * ca.exp(-np.array([120, 150, 200]) / T)
        made = np.array(
            [[-1, 0, 0], [-1, -1, 0], [2, -2, -1], [0, 2, 0], [0, 1, -0.5], [0, 0, 1.5]]
        )
        equations = ca.vertcat(
            r - 50 * V * k * ca.vertcat(w[0] * w[1], w[1] * w[2], w[4] * w[2]),
            e - ca.vertcat(R, 0) - ca.vertcat(A, B, 0, 0, 0, 0) - ca.DM(made) @ r,
            total - ca.sum1(e),
            e - total * w,
            c - e,
            ca.vertcat(d, waste) - c,
            b - d + ca.vertcat(0, 0, 0, 0, product),
            b[4] - 0.1 * d[3],
            R - (1 - purged) * b,
            purge - purged * ca.sum1(b),
        )
        net = 2207 * product + 50 * purge - 168 * A - 252 * B - 2.22 * total - 84 * waste - 3000 * V
        problem = {
            "x": ca.vertcat(*self.symbols),
            "p": product,
            "f": -net / 300 / V,
            "g": equations,
        }
        self.cold, self.warm = (
            ca.nlpsol("peer", "ipopt", problem, {"print_time": False, "ipopt": options})
            for options in ({"print_level": 0, "sb": "yes", **each} for each in ({}, WARM))
        )
        self.limits = {"lbx": ca.DM(self.lower), "ubx": ca.DM(self.upper), "lbg": 0, "ubg": 0}
        self.last = None

    def optimize(self, product: float) -> float:
        if self.last is None:
            solver, start = self.cold, {"x0": self.start}
        else:
            solver, start = self.warm, {f"{n}0": self.last[n] for n in ("x", "lam_x", "lam_g")}
        self.last = solver(p=product, **start, **self.limits)
        return -float(self.last["f"])

    def _variable(self, start, lower=0.0, upper=np.inf):
        self.symbols.append(ca.SX.sym("x", len(start)))
        self.start += list(start)
        self.lower += [lower] * len(start)
        self.upper += [upper] * len(start)
        return self.symbols[-1]
