"""Reactions written as text, such as "toluene + hydrogen -> benzene + methane"."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flowsheet import ModelError

_ARROW = re.compile(r"<?[-=]+>|[→⇌⇄↔=]")
_PLUS = re.compile(r"\s\+\s")
_TERM = re.compile(r"(\d+/[1-9]\d*|\d+\.?\d*|\.\d+)\s*\*?\s*(.+)")
_GROUP = re.compile(r"\(([^()]*)\)(\d*\.?\d+)?")
_ELEMENT = re.compile(r"([A-Z][a-z]*)(\d*\.?\d+)?")
_IMBALANCE = 1e-4  # relative: lets 0.33333 stand for 1/3


@dataclass(frozen=True)
class Reaction:
    coefficients: tuple[float, ...]
    """One for each of the plant's components, and negative for a reactant."""
    key: int
    """The position of the first reactant written, to which a conversion refers."""

    @property
    def uses(self) -> float:
        """Moles of that reactant for each mole of extent."""
        return -self.coefficients[self.key]


def read_reactions(texts: Any, components: Sequence[str], thermo: Any) -> tuple[Reaction, ...]:
    """One reaction or several, each checked for element balance if its formulas are known."""
    if not isinstance(texts, str | list | tuple) or not texts:
        raise ModelError(f"give a reaction as text, 'A + 2 B -> C', or a list; not {texts!r}.")
    reactions = []
    for text in listed(texts):
        try:
            reactions.append(_parse(text, components))
            if thermo is not None:
                _check_balance(reactions[-1], thermo.data)
        except ModelError as error:
            raise ModelError(f"reaction {text!r}: {error}") from None
    return tuple(reactions)


def production(reactions: Sequence[Reaction], extents: Any) -> list[Any]:
    """How much of each component these extents, or rates, make: Σ ν ξ."""
    by_component = zip(*(reaction.coefficients for reaction in reactions), strict=True)
    return [sum(nu * x for nu, x in zip(row, extents, strict=True) if nu) for row in by_component]


def listed(value: Any) -> list[Any]:
    """What may be given once for a single reaction, or as a list for several, as a list."""
    return list(value) if isinstance(value, list | tuple) else [value]


def atoms(formula: str) -> Counter[str]:
    """The atoms of each element in a formula such as "C6H6" or "(CH3)2CO"."""
    flat = formula
    while _GROUP.search(flat):
        flat = _GROUP.sub(_multiplied_out, flat)
    if not flat or _ELEMENT.sub("", flat):
        raise ModelError(f"{formula!r} is no formula. Write one such as 'C2H6O' or '(CH3)2CO'.")
    counts: Any = Counter()
    for element, count in _ELEMENT.findall(flat):
        counts[element] += float(count or 1)
    return counts


def _multiplied_out(group: re.Match[str]) -> str:
    times = float(group[2] or 1)
    return "".join(f"{element}{count * times:f}" for element, count in atoms(group[1]).items())


def _parse(text: Any, components: Sequence[str]) -> Reaction:
    sides = _ARROW.split(text) if isinstance(text, str) else []
    if len(sides) != 2 or not all(side.strip() for side in sides):
        raise ModelError("write reactants, one arrow and products, as in 'A + 2 B -> C'.")
    reactants, products = (_side(side, components) for side in sides)
    net = [float(products.get(name, 0) - reactants.get(name, 0)) for name in components]
    consumed = [i for i in map(components.index, reactants) if net[i] < 0]
    if not consumed or max(net) <= 0:
        raise ModelError("it must consume one component and make another.")
    return Reaction(tuple(net), consumed[0])


def _side(text: str, components: Sequence[str]) -> dict[str, Fraction]:
    # A plus sign needs spaces round it only where it could be part of a name, as in "C7+".
    terms = _PLUS.split(text) if any("+" in name for name in components) else text.split("+")
    amounts: dict[str, Fraction] = {}
    for term in map(str.strip, terms):
        match = None if term in components else _TERM.fullmatch(term)
        amount, name = match.groups() if match else ("1", term)
        if name not in components:
            raise ModelError(f"{term!r} names no component. Choose from: {', '.join(components)}.")
        amounts[name] = amounts.get(name, 0) + Fraction(amount)
    return amounts


def _check_balance(reaction: Reaction, data: Sequence[Any]) -> None:
    involved = [(nu, c) for nu, c in zip(reaction.coefficients, data, strict=True) if nu]
    if not all(c.get("formula") for _, c in involved):
        return
    left: Any = Counter()
    right: Any = Counter()
    for nu, component in involved:
        for element, count in atoms(component.formula).items():
            (left if nu < 0 else right)[element] += abs(nu) * count
    faults = [
        f"{element} has {left[element]:g} atoms on the left and {right[element]:g} on the right"
        for element, most in (left | right).items()
        if abs(left[element] - right[element]) > _IMBALANCE * most
    ]
    if faults:
        formulas = ", ".join(f"{c.name} is {c.formula}" for _, c in involved)
        raise ModelError(
            f"{'; '.join(faults)}. Correct the coefficients, or a formula ({formulas}) "
            "with Component(name, formula=...)."
        )
