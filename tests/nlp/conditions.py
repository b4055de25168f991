"""The first-order optimality conditions, checked with none of the solver's code or derivatives."""

import numpy as np


def optimality_errors(program, x, of_rows, of_bounds):
    """By how much each condition fails. A multiplier is d(objective) / d(right-hand side)."""
    values, jacobian = program.evaluate(x), program.jacobian(x)
    m = len(program.equalities)
    gradient, rows = jacobian[0], jacobian[1:]
    residual = gradient - of_rows @ rows - of_bounds
    terms = abs(gradient) + abs(of_rows) @ abs(rows) + abs(of_bounds)
    gaps = np.where(of_bounds > 0, x - program.lower, np.where(of_bounds < 0, program.upper - x, 0))
    unrealized = np.concatenate([of_rows[m:] * values[1 + m :], of_bounds * gaps, [0.0]])
    wrong_signs = -of_rows[m:, None] * abs(rows[m:]) / np.maximum(terms, 1.0)
    return {
        "feasibility": program.violation(x),
        "stationarity": (abs(residual) / np.maximum(terms, 1.0)).max(),
        "complementarity": abs(unrealized).max() / max(1.0, abs(values[0])),
        "signs": wrong_signs.max(initial=0.0),
    }


def unmet_conditions(program, solution, tolerance=1e-6):
    errors = optimality_errors(program, solution.x, solution.of_rows, solution.of_bounds)
    return {name: error for name, error in errors.items() if not error <= tolerance}
