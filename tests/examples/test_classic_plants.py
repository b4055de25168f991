"""Reference optima: Hock–Schittkowski 114, the 1979 paper, and IPOPT at a tolerance of 1e-11."""

import tracemalloc

import pytest

from examples import alkylation, alkylation_1979, ring, williams_otto


@pytest.mark.parametrize("hessian", ["exact", "bfgs"])
@pytest.mark.parametrize("startup", [True, False])
@pytest.mark.parametrize(
    ("example", "optimum"),
    [(alkylation, 1768.806964), (alkylation_1979, -1.764999646), (williams_otto, 121.1087666)],
)
def test_optimum(example, optimum, hessian, startup):
    result = example.build().optimize(hessian=hessian, startup=startup)
    assert result.objective == pytest.approx(optimum, rel=1e-7)
    assert result.max_violation <= 1e-6


def test_the_papers_run_is_there_by_iteration_11():
    history = alkylation_1979.build().optimize(hessian="bfgs", startup=False).history
    assert history[0].objective == -0.9
    assert round(history[:12][-1].objective, 3) == -1.765
    assert history[:12][-1].max_violation < 1e-4


def test_williams_otto():
    plant = williams_otto.build()
    result = plant.optimize()
    assert result.iterations <= 25
    assert result[plant["reactor.T"]] == pytest.approx(6.7435250, rel=1e-5)
    check = {"V": 0.03, "T": 6.5, "feed_A": 13, "feed_B": 30}
    for name, value in check.items():
        plant[f"reactor.{name}"].value = value
    plant["splitter.fraction"].value = 0.1
    flows = [plant[path] for path in ("column.product", "decanter.waste", "reactor.total")]
    assert plant.simulate()[flows] == pytest.approx([4.0788056, 1.2276851, 382.24158], rel=1e-7)


@pytest.mark.parametrize(
    ("sections", "stages", "base", "optimum", "first_section"),
    [
        (1, 40, 8.1981956, 8.3463471, [355.412, 3.67497, 15.1613]),
        (4, 60, 36.5166214, 37.7793546, [353.725, 3.26560, 13.0990]),
    ],
)
def test_ring(sections, stages, base, optimum, first_section):
    assert ring.build(sections, stages).simulate().objective == pytest.approx(base, rel=1e-7)
    result = ring.build(sections, stages).optimize()
    assert result.objective == pytest.approx(optimum, rel=1e-7)
    found = [result[path] for path in ("reactor0.T", "column0.reflux", "column0.boilup")]
    assert found == pytest.approx(first_section, rel=1e-4)


def test_the_ring_of_50000_equations_needs_no_dense_square():
    plant = ring.build(36, 60)
    plant.check()
    ring.build(2, 60).optimize()  # loads the compiled kernels, which is slow under tracemalloc
    tracemalloc.start()
    try:
        result = plant.optimize()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.objective == pytest.approx(314.1392349, rel=1e-7)
    assert result.iterations <= 12
    assert peak < 1e9  # one n × n array would take 20 GB
