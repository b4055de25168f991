"""The `thermo` package as an independent referee of Peng–Robinson equilibria."""

import thermo


def referee(model):
    """thermo's flasher with the model's constants. Its heat capacities are placeholders."""
    constants = {
        "Tcs": [c.Tc for c in model.data],
        "Pcs": [c.Pc for c in model.data],
        "omegas": [c.omega for c in model.data],
    }
    capacities = [thermo.HeatCapacityGas(poly_fit=(1, 5000, [0, 30.0])) for _ in model.data]
    package = thermo.ChemicalConstantsPackage(
        MWs=[c.MW for c in model.data], CASs=[c.CAS for c in model.data], **constants
    )
    correlations = thermo.PropertyCorrelationsPackage(
        package, HeatCapacityGases=capacities, skip_missing=True
    )
    eos = {**constants, "kijs": model.kij.tolist()}
    return thermo.FlashVL(
        package,
        correlations,
        gas=thermo.CEOSGas(thermo.PRMIX, eos, capacities),
        liquid=thermo.CEOSLiquid(thermo.PRMIX, eos, capacities),
    )
