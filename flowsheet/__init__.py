"""Equation-oriented modelling and optimisation of chemical plants."""

from flowsheet.errors import FlowsheetError, ModelError, RangeWarning, SolveError
from flowsheet.exchange.saved_result import load_result
from flowsheet.model.declarations import Inlet, Outlet, Var
from flowsheet.model.material import Material, Portion
from flowsheet.model.plant import Flowsheet
from flowsheet.model.relations import Eq
from flowsheet.model.stream import Stream
from flowsheet.model.unit import Unit
from flowsheet.model.vector import exp, log, sqrt
from flowsheet.quantities import convert
from flowsheet.solve.result import Result

__version__ = "0.1.0"

__all__ = [
    "Eq",
    "Flowsheet",
    "FlowsheetError",
    "Inlet",
    "Material",
    "ModelError",
    "Outlet",
    "Portion",
    "RangeWarning",
    "Result",
    "SolveError",
    "Stream",
    "Unit",
    "Var",
    "convert",
    "exp",
    "load_result",
    "log",
    "sqrt",
]
