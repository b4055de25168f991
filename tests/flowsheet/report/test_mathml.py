"""What is typeset is read back as a person would read it, and must have the same value."""

import math
import random
import re
from xml.etree import ElementTree

import pytest
import sympy

from flowsheet import Flowsheet, Var
from flowsheet.report.mathml import Typesetter
from flowsheet.thermo.symbolic import Sealed, as_written

VALUES = {"a": 0.7, "b": 1.9, "v": [0.3, 1.1, 2.3]}
SIGNS = {"·": "*", "×": "*", "≥": ">=", "≤": "<=", "=": "=="}
FUNCTIONS = {"exp": math.exp, "ln": math.log, "sin": math.sin, "π": math.pi, "e": math.e}


def python(element):
    """Only fractions, roots and scripts group what they hold; a row needs visible brackets."""
    parts = [python(each) for each in element]
    match element.tag:
        case "mfrac":
            return "(({})/({}))".format(*parts)
        case "msup":
            return "{}**({})".format(*parts)
        case "msub":
            return "{}[{}]".format(*parts)
        case "msqrt":
            return f"(({''.join(parts)})**0.5)"
        case "mrow" if parts[0] == "|":
            return f"abs({''.join(parts[1:-1])})"
        case "mrow" if parts[0] == "{":
            return parts[1]
        case "mtr":
            return parts[0] if parts[1] == "otherwise" else "{} {} else ".format(*parts)
        case "mtext":
            return element.text.replace("\xa0", " ")
    while "∑j" in parts:
        at = parts.index("∑j")
        parts[at : at + 2] = [f"sum({parts[at + 1]} for j in range(3))"]
    return "".join(parts) or SIGNS.get(element.text, element.text.replace("−", "-"))


def read(markup):
    return python(ElementTree.fromstring(f"<all>{markup}</all>"))


def value_as_typeset(expression):
    setter = Typesetter([expression], lambda variable: variable._name)
    text = read(setter.expression(expression))
    definitions = [read(setter.definition(part)).partition("==")[2] for part in setter.named]
    names = VALUES | FUNCTIONS

    class Parts:
        def __getitem__(self, number):
            return eval(definitions[number - 1], names)

    names["u"] = Parts()
    return eval(text, names)


@pytest.fixture(scope="module")
def variables():
    plant = Flowsheet()
    return plant.add("a", Var()), plant.add("b", Var()), plant.add("v", Var(per=3))


def random_expression(chance, variables, depth):
    a, b, v = variables
    if not depth:
        numbers = map(sympy.S, (2, -3, 0.25, -1.5e-9, sympy.Rational(-2, 3), sympy.pi))
        return chance.choice([a, b, a, b, v[0], v[2], v.sum(), (a * v**2).sum(), *numbers])
    x, y = (random_expression(chance, variables, chance.randrange(depth)) for _ in "xy")
    forms = [
        lambda: x + y,
        lambda: x - y,
        lambda: -x * y,
        lambda: x / (1 + y**2),
        lambda: (x - y) ** 3,
        lambda: (1 + x**2) ** -1.5,
        lambda: 2 ** sympy.sin(x - y),
        lambda: sympy.sqrt(1 + (x * y) ** 2),
        lambda: sympy.log(2 + sympy.sin(x)) * y,
        lambda: Sealed(x - y) * Sealed(x),
    ]
    return chance.choice(forms)()


@pytest.mark.parametrize("evaluated", [True, False])
def test_random_expressions_keep_their_value(variables, evaluated):
    a, b, v = variables
    for seed in range(50):
        with sympy.evaluate(evaluated):
            expression = random_expression(random.Random(seed), variables, 5)
        function = sympy.lambdify([a, b, *v], expression, "math", dummify=True)
        expected = function(VALUES["a"], VALUES["b"], *VALUES["v"])
        assert value_as_typeset(expression) == pytest.approx(expected, rel=1e-5, abs=1e-7), seed


def test_choices_keep_their_value(variables):
    a, b, _ = variables
    choice = sympy.Piecewise((a, a > 1), (-b, b >= 1), (5, True))
    assert value_as_typeset(2 * choice + 1) == pytest.approx(-2.8)
    assert value_as_typeset(sympy.Abs(a - b) - sympy.Min(a, b)) == pytest.approx(0.5)


def test_a_sum_is_a_sigma_only_over_a_whole_vector(variables):
    v = variables[2]
    setter = Typesetter([v.sum(), v[0] + v[1]], lambda variable: "v")
    assert read(setter.expression(v.sum())) == "sum(v[j] for j in range(3))"
    assert read(setter.expression(v[0] + v[1])) == "v[0]+v[1]"


def test_repeats_are_named_and_not_written_out(variables):
    expression = variables[0]
    with as_written():
        for _ in range(16):  # written out, it would hold 65,536 symbols
            expression = expression * Sealed(1 - expression)
    setter = Typesetter([expression], lambda variable: "a")
    text = setter.expression(expression) + "".join(map(setter.definition, setter.named))
    assert len(re.findall(">a<", text)) < 100
