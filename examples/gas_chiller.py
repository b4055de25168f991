"""A sweep: rich gas is chilled, and a drum takes out the liquid that forms.

Run this file to map the liquid and the cooling duty over temperature and pressure, or:

    flowsheet sweep examples/gas_chiller.py --vary "drum.T=-50:20 degC:8" --output drum.duty
"""

import numpy as np

from flowsheet import Flowsheet
from flowsheet.thermo import PengRobinson
from units import Feed, Flash

GAS = {"methane": 80, "ethane": 10, "propane": 6, "n-butane": 3, "n-pentane": 1}  # mol/s


def build(T="-20 degC", P="40 bar"):
    plant = Flowsheet(thermo=PengRobinson(list(GAS)))
    feed = plant.add("feed", Feed(flow=GAS, T="35 degC", P="70 bar"))
    drum = plant.add("drum", Flash(T=T, P=P))
    plant.connect(feed.outlet, drum.inlet)
    return plant


if __name__ == "__main__":
    grid = {"drum.T": np.linspace(220, 300, 17), "drum.P": np.linspace(10e5, 70e5, 13)}
    table = build().sweep(grid, outputs=["drum.liquid.total", "drum.duty"])
    print(table)
    table.plot(path="gas_chiller.png")
