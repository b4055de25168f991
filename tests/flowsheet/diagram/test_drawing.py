"""The diagram is judged by its geometry, as read back from the SVG."""

import random
import re
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from examples import cavett, hda, isomerization, ring, williams_otto
from flowsheet import Flowsheet, Inlet, ModelError, Outlet, Unit
from flowsheet.diagram import symbols
from flowsheet.diagram.grid import Grid
from flowsheet.diagram.topology import Topology
from flowsheet.thermo import Ideal
from tests.shared_data import ROOT
from units import Column, Feed, Flash, Heater, HeatExchanger, Mixer, Product, Splitter, Valve


class Own(Unit):
    def __init__(self, inlets, outlets):
        super().__init__()
        self.inlets = [Inlet() for _ in range(inlets)]
        self.outlets = [Outlet() for _ in range(outlets)]


class Picture:
    def __init__(self, plant):
        self.root = ElementTree.fromstring(plant.diagram())
        self.units = {g[0].text.rpartition(" (")[0]: g for g in self._groups("unit")}
        self.streams = [(g[0].text, corners(g[1])) for g in self._groups("stream")]
        self.recycles = {g[0].text for g in self._groups("stream recycle")}

    def _groups(self, kind):
        return [each for each in self.root if each.get("class", "").startswith(kind)]

    def centre(self, name):
        return tuple(map(int, re.findall(r"-?\d+", self.units[name].get("transform"))))

    def art(self, name):
        return ElementTree.tostring(self.units[name][1])

    def segments(self):
        """Each straight piece: its stream's number, and the box that it spans."""
        for number, (_, line) in enumerate(self.streams):
            for (x0, y0), (x1, y1) in pairwise(line):
                yield number, (min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1))


def corners(polyline):
    return [tuple(map(float, each.split(","))) for each in polyline.get("points").split()]


def overlap(a, b):
    return min(a[2], b[2]) - max(a[0], b[0]), min(a[3], b[3]) - max(a[1], b[1])


def assert_is_tidy(plant):
    picture = Picture(plant)
    width, height = (float(picture.root.get(each)) for each in ("width", "height"))
    parts = [part for part in plant._part.walk() if part.source is None][1:]
    bodies = []
    for cell in Grid(Topology(parts)).cells:
        if cell.unit:
            x, y = picture.centre(cell.unit.name)
            w = cell.symbol.half_width - 1
            # Streams leave the ends of a drum or a shell within its symbol's height.
            from_ends = any(len(pin.lead) > 1 for pin in cell.pins)
            h = 17 if from_ends else cell.symbol.half_height - 1
            bodies.append((x - w, y - h, x + w, y + h))
    assert len(bodies) == len(plant._part.children)
    assert not any(min(overlap(a, b)) > 0 for a, b in combinations(bodies, 2))
    segments = list(picture.segments())
    for _, box in segments:
        assert box[0] == box[2] or box[1] == box[3], "not at right angles"
        assert 0 <= box[0] <= box[2] <= width and 0 <= box[1] <= box[3] <= height
        assert not any(min(overlap(box, body)) >= 0 for body in bodies), "through a unit"
    for (one, a), (other, b) in combinations(segments, 2):
        shared = overlap(a, b)
        assert one == other or min(shared) < 0 or max(shared) == 0, "two streams on one line"
    return picture


def random_plant(seed):
    chance = random.Random(seed)
    makers = [
        *(Feed, Product, Flash, Heater, HeatExchanger, Valve),
        lambda: Mixer(inlets=chance.randint(2, 4)),
        lambda: Splitter(fractions=[0.1] * chance.randint(1, 3) + [None]),
        lambda: Own(chance.randint(0, 3), chance.randint(0, 3)),
        lambda: Column(5, [2, 4], liquid_draws={3: 0.1}),
    ]
    plant = Flowsheet(thermo=Ideal(hda.COMPONENTS))
    for number in range(chance.randint(1, 14)):
        plant.add(f"{'u' * chance.randint(1, 14)}{number}", chance.choice(makers)())
    ports = [p for u in plant._part.children.values() for p in u.children.values() if p.port]
    inlets = [port.node for port in ports if port.is_inlet]
    outlets = [port.node for port in ports if isinstance(port.port, Outlet)]
    chance.shuffle(inlets)
    for outlet, inlet in zip(outlets, inlets, strict=False):
        if chance.random() < 0.85:
            plant.connect(outlet, inlet)
    return plant


@pytest.mark.parametrize("seed", range(25))
def test_any_plant_is_drawn_tidily(seed):
    assert_is_tidy(random_plant(seed))


@pytest.mark.parametrize("example", [cavett, isomerization, williams_otto])
def test_the_examples_are_drawn_tidily(example):
    assert assert_is_tidy(example.build()).recycles


def test_hda_runs_left_to_right_with_one_recycle():
    picture = assert_is_tidy(hda.build())
    places = [picture.centre(name)[0] for name in ("toluene", "M101", "H101", "R101", "F101")]
    assert places == sorted(set(places))
    assert picture.recycles == {"C101.outlet"}
    assert len(picture.streams) == 12
    assert picture.centre("S101")[1] < picture.centre("F102")[1]  # vapour above liquid
    assert len({picture.art(name) for name in ("M101", "H101", "R101", "F101", "C101")}) == 5


def test_a_long_ring_is_cut_into_rows_and_each_column_is_one_symbol():
    picture = assert_is_tidy(ring.build(sections=36, stages=4))
    assert len(picture.units) == 3 * 36
    assert float(picture.root.get("width")) < 1700


def test_a_users_class_is_a_box_whatever_its_name_but_inherits_a_library_symbol():
    plant = Flowsheet(components=["a"])
    plant.add("own", type("Heater", (Own,), {})(1, 1))
    plant.add("derived", type("Furnace", (Heater,), {})())
    plant.add("library", Heater())
    picture = Picture(plant)
    assert b"rect" in picture.art("own")
    assert picture.art("derived") == picture.art("library") != picture.art("own")


def test_every_library_unit_has_a_symbol():
    import units

    kinds = [each for each in map(vars(units).get, units.__all__) if isinstance(each, type)]
    assert {each.__name__ for each in kinds if issubclass(each, Unit)} <= set(symbols._MAKERS)


def test_names_stay_text():
    plant = Flowsheet(components=["a"])
    name = '<script>&"\x07</script>'
    plant.add(name, Own(1, 1))
    picture = Picture(plant)
    assert list(picture.units) == [name.replace("\x07", "\ufffd")]
    assert not [each for each in picture.root.iter() if "script" in each.tag]


def test_it_is_a_file_a_text_and_a_notebook_picture(tmp_path):
    plant = williams_otto.build()
    text = plant.diagram(tmp_path / "plant.svg")
    assert (tmp_path / "plant.svg").read_text() == text == text._repr_svg_() == plant._repr_svg_()
    with pytest.raises(ModelError, match=r"must end in \.svg"):
        plant.diagram(tmp_path / "plant.png")
    assert Picture(Flowsheet()).units == {}


def test_the_picture_in_the_readme_is_current():
    remedy = """python -c "from examples.hda import build; build().diagram('docs/hda.svg')" """
    assert (ROOT / "docs/hda.svg").read_text(encoding="utf-8") == hda.build().diagram(), remedy
