"""Solved plants that the tests of reports share, and a reader of HTML."""

from functools import cache
from html.parser import HTMLParser

from examples import hda
from flowsheet import Eq, Flowsheet, Inlet, Outlet, Unit, Var
from flowsheet.thermo import Ideal, PengRobinson
from units import Column, Feed, Heater

SCRIPT, FORMULA, IMAGE = "<script>alert(1)</script>", "=1+1", '"><img src=x>'
STYLED = "[bold red]@SUM(A1)"


@cache
def hda_optimum():
    return hda.build().optimize()


@cache
def column():
    plant = Flowsheet(thermo=Ideal(hda.COMPONENTS[:2]))
    feed = plant.add("feed", Feed(flow=[5, 5], T=350, P=1e5))
    tower = plant.add("tower", Column(8, 4, P=1e5, reflux_ratio=2, distillate_rate=5))
    plant.connect(feed.outlet, tower.inlet)
    return plant.simulate()


def heated(thermo, flow, heater=None, **feed):
    plant = Flowsheet(thermo=thermo)
    source = plant.add("feed", Feed(flow=flow, **{"T": 300, "P": 2e5, **feed}))
    plant.connect(source.outlet, plant.add("heater", heater or Heater(T=353.15)).inlet)
    return plant


@cache
def gases():
    return heated(PengRobinson(["methane", "ethane", "neon"]), [10, 5, 0]).simulate()


class Pipe(Unit):
    """Loses a share of <b>everything</b>."""

    inlet, outlet = Inlet(), Outlet()
    loss = Var("<i>", fixed=0.0)

    def equations(self):
        yield IMAGE, Eq(self.outlet.flow, (1 - self.loss) * self.inlet.flow)


def oddly_named(limit=2.0):
    """Maximises a variable up to `limit`, which is infeasible below 0."""
    plant = Flowsheet(components=[SCRIPT, FORMULA])
    feed, pipe = plant.add(SCRIPT, Feed(flow=[1, 2])), plant.add(FORMULA, Pipe())
    plant.connect(feed.outlet, pipe.inlet)
    x = plant.add(STYLED, Var())
    x.free(0, 10)
    plant.constrain(x <= limit, name=IMAGE)
    plant.maximize(3 * x)
    return plant


class Page(HTMLParser):
    """The tags, the attributes, and each section's text and table rows."""

    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self._section, self._cell = [], [], "", False
        self.text, self.rows = {"": ""}, {"": []}
        self.feed(text)

    @classmethod
    def of(cls, result, folder, *units):
        result.report(folder / "plant.html", *units)
        return cls((folder / "plant.html").read_text(encoding="utf-8"))

    def row(self, section, first):
        return next(row[1:] for row in self.rows[section] if row[0] == first)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes
        if tag == "section":
            self._section = dict(attributes)["id"]
            self.text[self._section], self.rows[self._section] = "", []
        elif tag == "tr":
            self.rows[self._section].append([])
        elif tag in ("td", "th"):
            self._cell = True
            self.rows[self._section][-1].append("")

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text[self._section] += data
        if self._cell:
            self.rows[self._section][-1][-1] += data
