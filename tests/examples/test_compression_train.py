import math

import pytest

from examples.compression_train import build

K = 2 / 7
SUCTION_POWER = 0.1 * 29.1 * 300  # n cp T, kW


@pytest.mark.parametrize(("stages", "hessian"), [(2, "exact"), (3, "bfgs"), (10, "exact")])
def test_equal_stages_share_the_ratio(stages, hessian):
    result = build(stages).optimize(hessian)
    assert result.objective == pytest.approx(
        stages * SUCTION_POWER * (64 ** (K / stages) - 1) / 0.8, rel=1e-8
    )
    for stage in range(1, stages + 1):
        assert result[f"compressor{stage}.ratio"] == pytest.approx(64 ** (1 / stages), rel=1e-5)
        assert result[f"cooler{stage}.heat_removed"] == pytest.approx(
            result[f"compressor{stage}.power"]
        )


def test_better_stages_take_more_of_the_ratio():
    efficiencies = [0.85, 0.75, 0.85]
    mean = math.prod(efficiencies) ** (1 / 3)
    result = build(3, odd_efficiency=0.85, even_efficiency=0.75).optimize()
    ratios = [result[f"compressor{stage}.ratio"] for stage in (1, 2, 3)]
    assert ratios == pytest.approx([4 * (each / mean) ** (1 / K) for each in efficiencies])
    assert result.objective == pytest.approx(1555.558295, rel=1e-8)


def test_one_stage_cannot_deliver():
    assert build(1).optimize(check=False).status == "infeasible"
