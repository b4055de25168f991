import pytest
from pytest import approx

from examples.cavett import build
from tests.oracle import check_balances, check_equilibrium, check_streams

LBMOL_PER_H, PSI = 0.125997881, 6894.757293

# By successive substitution to 1e-12, and confirmed with the thermo package.
GAS = {
    "A": "358.1852 4844.8054 289.6151 2993.5042 2268.8936 1242.9034 124.9815 207.0826 34.0208 "
    "34.4570 12.6608 4.4312 0.73964 0.16022 0.019253 0.0065529",
    "B": "358.1995 4956.0791 331.9635 2995.4134 2382.9144 1858.9186 158.4961 201.0404 16.9439 "
    "14.9803 3.9931 1.2565 0.2046 0.044775 0.0055189 0.0019552",
}
VAPOR_FRACTIONS = {
    "A": [0.778345, 0.403923, 0.339918, 0.108126],
    "B": [0.202912, 0.626059, 0.549784, 0.314101],
}


@pytest.mark.parametrize("case", ["A", "B"])
def test_the_products(case):
    plant = build(case)
    result = plant.simulate()
    gas = [float(each) for each in GAS[case].split()]
    assert result["FL1.vapor.flow"] / LBMOL_PER_H == approx(gas, abs=1e-3)
    fractions = [result[f"FL{i}.vapor_fraction"] for i in (1, 2, 3, 4)]
    assert fractions == approx(VAPOR_FRACTIONS[case], abs=1e-6)
    check_streams(plant, result)
    drums = [plant[f"FL{i}"] for i in (1, 2, 3, 4)]
    for drum in drums:
        check_equilibrium(drum.liquid, drum.vapor, result)
    products, heat = [plant["gas.inlet"], plant["oil.inlet"]], sum(each.duty for each in drums)
    check_balances([plant["feed.outlet"]], products, result, result[heat])


def test_the_optimum():
    result = build().optimize()
    assert result.objective == approx(97.257269, abs=1e-6)
    pressures = [result[f"FL{i}.P"] / PSI for i in (1, 2, 3, 4)]
    assert pressures == approx([862.669, 284.126, 76.991, 22.390], abs=2e-3)
    assert result.multipliers["light ends"] * 0.001 == approx(0.1050, abs=1e-4)
    assert result.multipliers["recycle"] * 1000 * LBMOL_PER_H == approx(0.0629, abs=1e-4)
