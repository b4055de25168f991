"""Nonlinear programs stated as text, and each as a flowsheet of one unit."""

import json
import math
from dataclasses import dataclass, field, replace

import numpy as np
import scipy.special
import sympy

from flowsheet import Eq, Flowsheet, Unit, Var
from tests.shared_data import SHARED

FUNCTIONS = ["exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "erf"]
SYMBOLIC = {name: getattr(sympy, name) for name in FUNCTIONS}
NUMERIC = {name: getattr(scipy.special if name == "erf" else np, name) for name in FUNCTIONS}


@dataclass(frozen=True)
class Program:
    """Minimise `objective` with `equalities` = 0 and `inequalities` ≥ 0.

    A solver sees each variable and each function multiplied by its factor.
    """

    name: str
    variables: list
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    objective: str
    equalities: list
    inequalities: list
    best_known: float
    record: dict = field(default_factory=dict)
    variable_factors: np.ndarray | float = 1.0
    row_factors: np.ndarray | float = 1.0
    objective_factor: float = 1.0

    @property
    def constraints(self):
        return [*self.equalities, *self.inequalities]

    def evaluate(self, x):
        """The objective and then the constraints as stated, by numpy alone."""
        names = {**NUMERIC, **dict(zip(self.variables, x, strict=True))}
        with np.errstate(all="ignore"):
            rows = [eval(text, names) for text in [self.objective, *self.constraints]]
        return np.array(np.broadcast_arrays(*rows, x[0])[:-1])

    def jacobian(self, x):
        """Of `evaluate`, by complex steps, which are exact to rounding."""
        return self.evaluate(x[:, None] + 1e-40j * np.eye(len(x))).imag / 1e-40

    def violation(self, x):
        g, h = np.split(self.evaluate(x)[1:], [len(self.equalities)])
        return np.concatenate([abs(g), -h, self.lower - x, x - self.upper, [0.0]]).max()

    def is_solved_by(self, x):
        """The reference set's rule, which ignores the solver's own status."""
        allowed = self.best_known + 1e-5 * max(1.0, abs(self.best_known))
        return bool(self.violation(x) <= 1e-6 and self.evaluate(x)[0] <= allowed)

    def rescaled(self, kind, seed=0):
        """With factors from 1e-6 to 1e6 on "variables", "constraints" or "objective", or "all"."""
        random = np.random.default_rng([seed, *self.name.encode()])
        factors = {
            "variables": {"variable_factors": 10 ** random.uniform(-6, 6, len(self.variables))},
            "constraints": {"row_factors": 10 ** random.uniform(-6, 6, len(self.constraints))},
            "objective": {"objective_factor": 10 ** random.uniform(-6, 6)},
        }
        chosen = factors.values() if kind == "all" else [factors[kind]]
        return replace(self, **{name: value for each in chosen for name, value in each.items()})

    def perturbed(self, seed=0):
        """From a start moved by about 30%."""
        random = np.random.default_rng([seed, *self.name.encode()])
        move = 0.3 * np.maximum(abs(self.start), 0.3) * random.standard_normal(len(self.start))
        return replace(self, start=self.start + move)


def reference_names():
    return sorted(path.stem for path in (SHARED / "nlp").glob("*.json"))


def reference(name):
    record = json.loads((SHARED / "nlp" / f"{name}.json").read_text(encoding="utf-8"))

    def column(key, absent=math.nan):
        return np.array([absent if v[key] is None else v[key] for v in record["variables"]], float)

    return Program(
        name,
        [variable["name"] for variable in record["variables"]],
        column("start"),
        column("lower", -math.inf),
        column("upper", math.inf),
        *(record[key] for key in ("minimize", "equalities", "inequalities", "best_known")),
        record,
    )


def stated(name, start, objective, best_known, equal="", above="", lower=-math.inf, upper=math.inf):
    """A program in x1, x2, …, with semicolons between its constraints."""
    start, lower, upper = (np.array(a, float) for a in np.broadcast_arrays(start, lower, upper))
    equalities, inequalities = (
        [" ".join(row.split()) for row in text.split(";") if row.strip()] for text in (equal, above)
    )
    variables = [f"x{i + 1}" for i in range(len(start))]
    objective = " ".join(objective.split())
    return Program(
        name, variables, start, lower, upper, objective, equalities, inequalities, best_known
    )


class ProgramUnit(Unit):
    def __init__(self, program):
        super().__init__()
        self.names, self.texts = tuple(program.variables), tuple(program.constraints)
        self.equality_count = len(program.equalities)
        self.x = Var(per=len(self.names))
        # Fixed variables, so that one compiled plant serves every scaling.
        self.x_factors = Var(per=len(self.names), fixed=1.0)
        self.row_factors = Var(per=len(self.texts) + 1, fixed=1.0)

    def expression(self, text, row):
        unscaled = dict(zip(self.names, self.x / self.x_factors, strict=True))
        return self.row_factors[row] * eval(text, SYMBOLIC | unscaled)

    def equations(self):
        for row, text in enumerate(self.texts):
            value = self.expression(text, row + 1)
            yield f"row{row}", Eq(value, 0) if row < self.equality_count else value >= 0


@dataclass(frozen=True)
class Solution:
    """A result in the program's own scale."""

    result: object
    x: np.ndarray
    of_rows: np.ndarray | None
    of_bounds: np.ndarray | None


class Plant:
    """A program as a user would enter it. `solve` takes any start or scaling of that program."""

    def __init__(self, program):
        self.flowsheet = Flowsheet()
        self.unit = self.flowsheet.add("nlp", ProgramUnit(program))
        self.flowsheet.minimize(self.unit.expression(program.objective, 0))

    def load(self, program):
        factors = np.broadcast_to(program.variable_factors, len(program.variables))
        rows = np.broadcast_to(program.row_factors, len(program.constraints))
        self.unit.x_factors.fix(factors.tolist())
        self.unit.row_factors.fix([program.objective_factor, *rows.tolist()])
        scaled = factors * np.array([program.start, program.lower, program.upper])
        for x, (start, lower, upper) in zip(self.unit.x, scaled.T.tolist(), strict=True):
            x.bound(lower, upper)
            x.value = start

    def solve(self, program, **options):
        self.load(program)
        result = self.flowsheet.optimize(check=False, **options)
        x = result[self.unit.x] / program.variable_factors
        if not result.converged:
            return Solution(result, x, None, None)
        prices = result.multipliers
        of_rows = np.array([prices[f"nlp.row{row}"] for row in range(len(program.constraints))])
        return Solution(
            result,
            x,
            of_rows * program.row_factors / program.objective_factor,
            prices["nlp.x"] * program.variable_factors / program.objective_factor,
        )
