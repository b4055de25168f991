"""`result.sensitivity(of, wrt)`: exact derivatives of a solution by what was held."""

import warnings
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from flowsheet.errors import ModelError
from flowsheet.model import state
from flowsheet.studies import targets
from flowsheet.studies.tangent import Tangent

if TYPE_CHECKING:
    from flowsheet.solve.result import Result

_AT_ONCE = 64  # right-hand sides, which bounds the memory
_tangents: "WeakKeyDictionary[Result, Tangent]" = WeakKeyDictionary()


def sensitivity(result: "Result", of: Any, wrt: Any) -> Any:
    if not result.converged:
        raise ModelError(f"a solve that ended as {result.status} has no sensitivities.")
    gradients, one_output = _gradients(result, of)
    held, one_input = _held(result, wrt)
    if result not in _tangents:
        _tangents[result] = Tangent(result)
    matrix = np.empty((gradients.shape[0], len(held)))
    doubts: list[str] = []
    for first in range(0, len(held), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        matrix[:, some] = _tangents[result].slopes(gradients, np.array(held[some]), doubts)
    if doubts:
        warnings.warn(" ".join(dict.fromkeys(doubts)), stacklevel=3)
    found = matrix[0 if one_output else slice(None), 0 if one_input else slice(None)] + 0.0
    return float(found) if one_output and one_input else found


def _gradients(result: "Result", of: Any) -> tuple[csr_array, bool]:
    """Each output's partial derivatives by the whole state, and whether `of` is one scalar."""
    system, outputs = result._system, []
    for key in targets.listed(of):
        if targets.is_objective(system, key):
            outputs.append(system.instances[-1].template.rows[0].residual)
        else:
            outputs += targets.scalars(system, key)
    readout = targets.Readout(system, outputs)
    rows, columns, program = readout.kernel.jacobian
    entries = program(result._table[readout.inputs, state.VALUE, None])[:, 0]
    gradients = csr_array((entries, (rows, readout.inputs[columns])), (len(outputs), system.size))
    return gradients, _is_scalar(result, of)


def _held(result: "Result", wrt: Any) -> tuple[list[int], bool]:
    system, indices = result._system, []
    for key in targets.listed(wrt):
        for name, variable in targets.variables(system, key).items():
            indices.append(system.index(variable))
            role = result._table[indices[-1], state.ROLE]
            if role == state.UNKNOWN or (role == state.DECISION and result._answer.optimized):
                kind = "an unknown" if role == state.UNKNOWN else "a decision that optimize() moved"
                raise ModelError(
                    f"{name} is {kind}, and a sensitivity is with respect to a variable that was "
                    f"held. Write sensitivity(of, wrt) with wrt fixed, or fix it and solve again."
                )
    return indices, _is_scalar(result, wrt)


def _is_scalar(result: "Result", key: Any) -> bool:
    if not targets.is_one(key):
        return False
    system = result._system
    return targets.is_objective(system, key) or not hasattr(targets.find(system, key), "__len__")
