"""A property model's expressions compiled for numbers."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import sympy

from flowsheet.compile.kernel import Kernel
from flowsheet.errors import ModelError
from flowsheet.thermo.constants import PHASES
from solvers.problem import Floats

if TYPE_CHECKING:
    from flowsheet.thermo.model import PropertyModel

_SAME = 1e-9


class PhaseValues(NamedTuple):
    ln_phi: Floats
    h: Floats
    s: Floats


class Evaluator:
    """Evaluates both phases at many points in one call, which costs little more than one point."""

    def __init__(self, model: "PropertyModel") -> None:
        self.model, self.calls = model, 0
        n = len(model.components)
        T, P, *fractions = inputs = sympy.symbols(f"u:{2 * n + 2}", real=True)
        outputs = []
        for phase, x in zip(PHASES, (fractions[:n], fractions[n:]), strict=True):
            ln_phi = list(model.ln_phi(phase, T, P, x))
            if len(ln_phi) != n:
                raise ModelError(f"{model!r}: ln_phi must give {n} values, not {len(ln_phi)}.")
            outputs += [*ln_phi, model.enthalpy(phase, T, P, x)]
            try:
                outputs.append(model.entropy(phase, T, P, x))
            except ModelError:  # a model with its own enthalpy need have no heat capacities
                outputs.append(sympy.oo)
        self._values = Kernel.of(outputs, inputs).values

    def __call__(
        self, T: Floats | float, P: Floats | float, x: Floats, y: Floats
    ) -> tuple[PhaseValues, PhaseValues]:
        """The liquid at each column of x, and the vapour at each column of y."""
        self.calls += 1
        n = len(x)
        inputs = np.empty((2 * n + 2, max(x.shape[1], np.size(T), np.size(P))))
        inputs[0], inputs[1], inputs[2 : n + 2], inputs[n + 2 :] = T, P, x, y
        liquid, vapor = self._values(inputs).reshape(2, n + 2, -1)
        return PhaseValues(liquid[:n], *liquid[n:]), PhaseValues(vapor[:n], *vapor[n:])

    def estimate_ln_k(self, T: Floats | float, P: Floats | float, z: Floats) -> Floats:
        estimate = self.model.estimate_ln_k(np.atleast_1d(T), np.atleast_1d(P))
        if estimate is not None:
            return estimate
        liquid, vapor = self(T, P, z[:, None], z[:, None])
        return liquid.ln_phi - vapor.ln_phi


def alike(liquid: PhaseValues, vapor: PhaseValues) -> Floats:
    """For each composition, whether its liquid and its vapour are one and the same fluid."""
    same_fugacity = np.abs(liquid.ln_phi - vapor.ln_phi).max(axis=0) < _SAME
    return same_fugacity & (np.abs(liquid.h - vapor.h) <= _SAME * (1 + np.abs(vapor.h)))
