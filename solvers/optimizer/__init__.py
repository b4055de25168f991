"""The decomposed infeasible-path SQP method. `sqp` holds the main loop, the rest its parts."""

from solvers.optimizer.options import Options
from solvers.optimizer.sqp import optimize

__all__ = ["Options", "optimize"]
