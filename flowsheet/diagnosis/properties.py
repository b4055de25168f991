"""The equations by which a material stream finds its own state.

The user did not write them and cannot change them, and which of their derivatives vanish depends on
the phases present. So they are never taken as proof of a fault, and are named last.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from flowsheet.compile.system import System
from flowsheet.model.declarations import Inner
from flowsheet.model.material import Material
from flowsheet.model.part import Part
from solvers.problem import Floats, Mask

_DEFINITIONS = ("composition", "enthalpy flow")  # flow = total · z and H = total · h


def stream_rows(system: System) -> Mask:
    return _masks(system)[0]


def property_rows(system: System) -> Mask:
    """Those of `stream_rows` that come from the property model."""
    return _masks(system)[1]


def sensible_incidence(system: System) -> csr_array:
    """The incidence if each port's enthalpy followed from its temperature and composition alone."""
    entries = system.incidence.tocoo()
    is_enthalpy, is_sensible = np.zeros(len(system.senses), bool), np.zeros(system.size, bool)
    for stream, row, name in _rows(system):
        if name == "enthalpy" and not isinstance(stream.port, Inner):
            is_enthalpy[row] = True
            for each in ("T", "_z", "_h"):
                is_sensible[stream.offset(each) :][: stream.size(each)] = True
    kept = ~is_enthalpy[entries.row] | is_sensible[entries.col]
    return csr_array((entries.data[kept], (entries.row[kept], entries.col[kept])), entries.shape)


def with_both_phases(system: System, table: Floats) -> Floats:
    """The table with each stream's phase split as declared, where neither phase is absent."""
    table = table.copy()
    for stream in system.parts:
        for name in ("_q", "_ln_k") if isinstance(stream.node, Material) else ():
            if name in stream.declared:
                rows = stream.declared[name].rows(stream.labels(name))
                table[stream.offset(name) :][: len(rows)] = rows
    return table


def _masks(system: System) -> Mask:
    if "stream rows" not in system.derived:
        masks = system.derived["stream rows"] = np.zeros((2, len(system.senses)), bool)
        for _, row, name in _rows(system):
            masks[:, row] = True, not name.startswith(_DEFINITIONS)
    return system.derived["stream rows"]


def _rows(system: System) -> Iterator[tuple[Part, int, str]]:
    for (part, template), first in zip(system.instances, system.first_rows.tolist(), strict=False):
        if isinstance(part.node, Material):
            yield from ((part, first + n, row.name) for n, row in enumerate(template.rows))
