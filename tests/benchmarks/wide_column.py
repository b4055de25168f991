"""A 60-stage Peng–Robinson column with 20 components: a model file for the speed benchmark."""

from flowsheet import Flowsheet
from flowsheet.thermo import PengRobinson
from units import Column, Feed

COMPONENTS = [
    *["ethane", "propylene", "propane", "isobutane", "1-butene", "butane", "isopentane"],
    *["pentane", "cyclopentane", "2-methylpentane", "hexane", "benzene", "cyclohexane"],
    *["heptane", "methylcyclohexane", "toluene", "octane", "ethylbenzene", "nonane", "decane"],
]


def build():
    plant = Flowsheet(thermo=PengRobinson(COMPONENTS))
    feed = plant.add("feed", Feed(flow=[5.0] * 20, T=380, P=1e6))
    column = plant.add("column", Column(60, 30, P=1e6, reflux_ratio=3, distillate_to_feed=0.3))
    plant.connect(feed.outlet, column.inlet)
    return plant
