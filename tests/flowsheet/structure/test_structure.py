import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import structural_rank

from flowsheet.diagnosis.specifications import unknowns
from flowsheet.structure.blocks import whole_problem
from flowsheet.structure.matching import dulmage_mendelsohn
from flowsheet.structure.order import flow_order
from solvers.problem import BORDER
from tests.flowsheet.plants import recycle


def test_a_recycle_is_one_group_that_starts_at_its_feed():
    graph = nx.DiGraph([(4, 2), (2, 1), (1, 3), (3, 2), (3, 0)])
    assert flow_order(graph) == [[4], [2, 1, 3], [0]]


def test_streams_between_units_form_the_border():
    system = recycle()._system()
    problem = whole_problem(system, unknowns(system))
    blocks = dict(
        zip(map(system.variable_path, problem.columns), problem.blocks.of_column, strict=True)
    )
    assert problem.blocks.of_row.tolist() == [0, 0, 1, 1, 2, 2, 2, 2]
    inside = {path: block for path, block in blocks.items() if block != BORDER}
    assert inside == {"splitter.purge.flow[A]": 2, "splitter.purge.flow[B]": 2}


@pytest.mark.parametrize("seed", range(20))
def test_dulmage_mendelsohn_meets_its_definition(seed):
    """A row is overdetermined, or a column underdetermined, if the rank survives its removal."""
    rng = np.random.default_rng(seed)
    pattern = rng.random(rng.integers(4, 12, 2)) < 0.2
    parts = dulmage_mendelsohn(csr_array(pattern))

    def removable(axis):
        rank = structural_rank(csr_array(pattern))
        lines = range(pattern.shape[axis])
        return [i for i in lines if structural_rank(csr_array(np.delete(pattern, i, axis))) == rank]

    assert parts.over_rows.tolist() == removable(0)
    assert parts.under_columns.tolist() == removable(1)
    assert parts.excess - parts.missing == pattern.shape[0] - pattern.shape[1]
