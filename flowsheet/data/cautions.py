"""What a fit that converged may still have wrong with it."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from flowsheet.data.measures import declared_unit
from flowsheet.errors import listing
from solvers.problem import Mask

if TYPE_CHECKING:
    from flowsheet.data.estimate import Estimate

_CLOSE_CORRELATION = 0.99
_LOOSE = 0.25  # a standard error, as a share of the estimate
_UNLIKELY = 1e-3


def identification_cautions(
    found: "Estimate", groups: list[list[int]], at_bounds: Mask
) -> Iterator[str]:
    paths = list(found.estimates)
    values = np.array(list(found.estimates.values()))
    errors = np.array(list(found.standard_errors.values()))
    for group in groups:
        names = listing([paths[i] for i in group], 20)
        if len(group) == 1:
            yield (
                f"The data cannot identify {names}: near {values[group[0]]:g} it has no effect on "
                "any measurement. Measure something that depends on it, or start it elsewhere."
            )
        else:
            yield (
                f"The data cannot identify {names} separately: other values of them fit as well. "
                "Fit fewer of them, measure something else, or add rows at other conditions."
            )
    is_finite = np.isfinite(errors)
    tied = np.triu(abs(found.correlations) > _CLOSE_CORRELATION, 1)
    loose = is_finite & (errors > _LOOSE * abs(values))
    for i, j in np.argwhere(tied & np.outer(loose, loose))[:5]:
        yield (
            f"The data hardly identify {paths[i]} and {paths[j]} separately: their correlation is "
            f"{found.correlations[i, j]:.4f}. Fit only one, or add rows over a wider range."
        )
    # An exact fit leaves a parameter of 0 with a value and an error that are both rounding.
    if not _is_exact(found):
        for i in np.flatnonzero(is_finite & (errors > abs(values)) & ~at_bounds):
            yield (
                f"The data hardly identify {paths[i]}: its standard error, {errors[i]:.3g}, is "
                f"larger than the estimate, {values[i]:.3g}."
            )
    for i in np.flatnonzero(at_bounds):
        yield (
            f"{paths[i]} is held at a bound, and the data would take it further. "
            "The standard errors are those it would have if it were free."
        )


def fit_cautions(found: "Estimate") -> Iterator[str]:
    observations, spare = found._observations, found.degrees_of_freedom
    if not observations.is_weighted:
        if not spare:
            yield (
                "No reading is left over to show the scatter, so the standard errors are unknown. "
                "Add rows, or give deviations."
            )
        units = {declared_unit(each.target, each.name) or "none" for each in observations.columns}
        if len(units) > 1 and spare and not _is_exact(found):
            yield (
                f"Measurements in different units ({listing(sorted(units))}) have equal weights, "
                "so the largest numbers count most. Give deviations."
            )
    elif spare and chance_of(found.sum_of_squares, spare) < _UNLIKELY:
        gaps = [found.measured[name] - found.predicted[name] for name in found.measured]
        scores = abs(np.column_stack(gaps)) / observations.deviations[found._rows]
        row, column = np.unravel_index(np.nanargmax(scores), scores.shape)
        yield (
            f"The model misses the data by {math.sqrt(found.sum_of_squares / spare):.3g} times "
            "what the deviations allow, so the standard errors are too small. The worst is "
            f"{observations.columns[column].name} at {observations.places[found._rows[row]]}, "
            f"{scores[row, column]:.3g} deviations off."
        )


def chance_of(chi_square: float, degrees_of_freedom: int) -> float:
    """The probability that random errors alone would give a sum of squares this large."""
    from scipy.special import chdtrc

    return float(chdtrc(degrees_of_freedom, chi_square))


def _is_exact(found: "Estimate") -> bool:
    size = sum(np.nansum(each**2) for each in found.measured.values())
    return not found._observations.is_weighted and found.sum_of_squares <= 1e-18 * size
