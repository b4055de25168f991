"""Typesets sympy expressions as MathML, which browsers show without scripts or fonts of ours.

sympy's own printer writes out every repeat of a subexpression, which for a property model never
ends. Here large and repeated parts get names, and a sum over a whole vector becomes a Σ.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import sympy
from sympy.core.relational import Relational

from flowsheet.compile.lower import postorder
from flowsheet.model.variable import Variable
from flowsheet.report.markup import Markup, join, tag
from flowsheet.thermo.symbolic import Below, Frozen, Primitive, Ramp, Sealed

_WIDEST, _WIDEST_REPEAT = 100, 42  # in letters
_MOST_TERMS = 40
_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_OPERATORS = {"==": "=", "!=": "≠", ">=": "≥", "<=": "≤"}

Indices = dict[str, str]
"""The letter that stands for an element's label, such as i for benzene."""


class Typesetter:
    """For expressions that are read together, and so share the names of their parts."""

    def __init__(self, expressions: Sequence[Any], name_of: Callable[[Variable], str]) -> None:
        self._name_of = name_of
        self.named: list[Any] = []
        """The parts that have been written as u₁, u₂, … so far."""
        self.functions: dict[str, type] = {}
        """Those of this package's own that have been written, which a reader cannot know."""
        self._labels: dict[Any, frozenset[str]] = {}
        for each in postorder(expressions, self._labels):
            inner = (self._labels[argument] for argument in each.args)
            self._labels[each] = frozenset(_label(each)).union(*inner)
        self._large: set[Any] = set()
        self._find_large_parts()

    def relation(self, left: Any, operator: str, right: Any, indices: Indices) -> Markup:
        terms = [*self._terms(left, indices), *self._terms(right, indices, _mo(operator))]
        return _line(terms)

    def expression(self, expression: Any) -> Markup:
        return _line(self._terms(expression, {}))

    def definition(self, part: Any) -> Markup:
        return _line([self._abbreviation(part), *self._terms(part, {}, _mo("=="))])

    def _find_large_parts(self) -> None:
        """A long sum gets a name, and anything else too wide has its widest parts named."""
        uses = Counter(argument for each in self._labels for argument in each.args)
        widths: dict[Any, int] = {}

        def width(part: Any) -> int:
            return 2 if part in self._large else widths[part]

        def name(part: Any) -> None:
            inner = part.base if _is_reciprocal(part) else part
            if isinstance(inner, sympy.Expr) and inner.args:
                self._large.add(inner)
                widths[part] = 3

        for each in self._labels:
            if not each.args:
                own = self._name_of(each) if isinstance(each, Variable) else "1.234"
                widths[each] = len(own) + 4 * len(_label(each))
                continue
            widths[each] = sum(2 + width(part) for part in each.args)
            if each.is_Add and len(self._labels[each]) > 2:
                sums, rest = self._sums(each.args)
                widths[each] = widths[each] * (len(sums) + len(rest)) // len(each.args)
            elif not each.is_Add:
                for part in sorted(each.args, key=width, reverse=True):
                    if widths[each] > _WIDEST and (before := width(part)) > _WIDEST_REPEAT // 2:
                        name(part)
                        widths[each] -= before - width(part)
            is_repeat = uses[each] > 1 or isinstance(each, Sealed)
            if widths[each] > (_WIDEST_REPEAT if is_repeat else _WIDEST):
                name(each)

    def _terms(self, whole: Any, indices: Indices, first: Markup | None = None) -> list[Markup]:
        """Each term with its sign. Those that are added come before those taken away."""
        while isinstance(whole, Sealed | Frozen):
            whole = whole.args[0]
        if not whole.is_Add:
            signed = [self._signed(whole, indices)]
        else:
            sums, rest = self._sums(whole.args)
            rest.sort(key=lambda term: term.is_Number)
            signed = sums + [self._term(term, indices) for term in rest[:_MOST_TERMS]]
            signed.sort(key=lambda term: term[0])
            if (more := len(rest) - _MOST_TERMS) > 0:
                signed.append((False, tag("mtext", f"{more:,} more terms")))
        (negative, text), *others = signed
        lead = join(first, tag("mo", "−", form="prefix") if negative else None, text)
        return [lead, *(join(_mo("−" if minus else "+"), text) for minus, text in others)]

    def _sums(self, terms: Sequence[Any]) -> tuple[list[tuple[bool, Markup]], list[Any]]:
        """Terms that differ only in their element, one for each of a vector, and the others."""
        alike: defaultdict[Any, list[Any]] = defaultdict(list)
        for term in terms:
            labels = self._labels[term]
            is_simple = len(labels) == 1 and self._large.isdisjoint(_parts(term, self._large))
            alike[self._signed(term, dict.fromkeys(labels, "j")) if is_simple else None].append(
                term
            )
        sums, rest = [], []
        for key, group in alike.items():
            covered = {label for term in group for label in self._labels[term]}
            if key and len(covered) == len(group) == _vector_size(group[0]) > 2:
                sums.append((key[0], join(tag("munder", tag("mo", "∑"), tag("mi", "j")), key[1])))
            else:
                rest += group
        return sums, rest

    def _term(self, term: Any, indices: Indices) -> tuple[bool, Markup]:
        if term in self._large:
            return False, self._abbreviation(term)
        if term.is_Mul or term.is_Number:
            return self._signed(term, indices)
        return False, self._within(term, _PRODUCT, indices)

    def _signed(self, term: Any, indices: Indices) -> tuple[bool, Markup]:
        """Whether a term is negative, and its size as a product or a fraction."""
        negative, above, below = False, [], []
        for factor in self._factors(term):
            if factor.is_Number:
                negative ^= bool(factor.is_extended_negative)
                top, bottom = (factor.p, factor.q) if factor.is_Rational else (factor, 1)
                above += [sympy.sympify(abs(top))] * (abs(float(top)) != 1)
                below += [sympy.Integer(bottom)] * (bottom != 1)
            elif _is_reciprocal(factor):
                below.append(factor.base)
            else:
                above.append(factor)
        if above == [term]:
            return False, self._plain(term, indices)[1]
        if below:
            top, bottom = (self._product(each, indices, _SUM) for each in (above, below))
            return negative, tag("mfrac", top, bottom)
        return negative, self._product(above, indices, _PRODUCT)

    def _factors(self, term: Any) -> Iterator[Any]:
        for factor in sympy.Mul.make_args(term):
            nested = factor.is_Mul and factor not in self._large
            yield from self._factors(factor) if nested else [factor]

    def _product(self, factors: list[Any], indices: Indices, alone: int) -> Markup:
        factors = sorted(factors, key=lambda each: not each.is_Number) or [sympy.S.One]
        level = _PRODUCT if len(factors) > 1 else alone
        texts = [self._within(each, level, indices) for each in factors]
        return tag("mrow", _separated(texts, tag("mo", "·", lspace="0.15em", rspace="0.15em")))

    def _within(self, part: Any, level: int, indices: Indices) -> Markup:
        """One element, in brackets if it binds more loosely than its place needs."""
        if part in self._large:
            return self._abbreviation(part)
        own, text = self._plain(part, indices)
        return _bracketed(text) if own < level else text

    def _plain(self, part: Any, indices: Indices) -> tuple[int, Markup]:
        while isinstance(part, Sealed | Frozen):
            part = part.args[0]
        if not part.args:
            return self._atom(part, indices)
        if part.is_Add or part.is_Mul or _is_reciprocal(part):
            is_sum = part.is_Add or _is_negative(self._factors(part))
            return _SUM if is_sum else _PRODUCT, tag("mrow", self._terms(part, indices))
        if part.is_Pow:
            if part.exp in (sympy.S.Half, sympy.Float(0.5)):
                return _POWER, tag("msqrt", self._within(part.base, _SUM, indices))
            base = self._within(part.base, _ATOM, indices)
            return _POWER, tag("msup", base, self._within(part.exp, _SUM, indices))
        if isinstance(part, sympy.Piecewise):
            return _SUM, self._cases(part, indices)
        return self._call(part, [self._within(each, _SUM, indices) for each in part.args])

    def _atom(self, atom: Any, indices: Indices) -> tuple[int, Markup]:
        if isinstance(atom, Variable):
            name = _identifier(self._name_of(atom))
            for label in _label(atom):
                index = tag("mi", indices[label]) if label in indices else tag("mtext", label)
                name = tag("msub", name, index)
            return _ATOM, name
        if not atom.is_Number:
            return _ATOM, tag("mi", {sympy.pi: "π", sympy.E: "e"}.get(atom, str(atom)))
        if atom.is_extended_negative or (atom.is_Rational and atom.q != 1):
            return _SUM, tag("mrow", self._terms(atom, indices))
        digits, _, power = f"{float(atom):.8g}".replace("inf", "∞").partition("e")
        if not power:
            return _ATOM, tag("mn", digits)
        scale = tag("msup", tag("mn", 10), tag("mn", str(int(power)).replace("-", "−")))
        return _PRODUCT, scale if digits == "1" else tag("mrow", tag("mn", digits), _mo("×"), scale)

    def _cases(self, piecewise: Any, indices: Indices) -> Markup:
        rows = []
        for value, condition in piecewise.args:
            when = join(tag("mtext", "if\xa0"), self._within(condition, _SUM, indices))
            cells = self._within(value, _SUM, indices), when
            if condition is sympy.true:
                cells = cells[0], tag("mtext", "otherwise")
            rows.append(tag("mtr", (tag("mtd", each) for each in cells)))
        return tag("mrow", tag("mo", "{"), tag("mtable", rows))

    def _call(self, call: Any, arguments: list[Markup]) -> tuple[int, Markup]:
        if isinstance(call, Relational):
            return _SUM, tag("mrow", _separated(arguments, _mo(call.rel_op)))
        if isinstance(call, Below):
            return _ATOM, _bracketed(_separated(arguments, _mo("<")), "[]")
        if isinstance(call, sympy.Abs):
            return _ATOM, _bracketed(arguments[0], "||")
        name = {sympy.log: "ln", Ramp: "max"}.get(type(call), type(call).__name__.lstrip("_"))
        if isinstance(call, Ramp):
            arguments.append(tag("mn", 0))
        elif isinstance(call, Primitive):
            self.functions[name] = type(call)
        name = name.lower() if name in ("Min", "Max", "And", "Or", "Not") else name
        return _POWER, tag(
            "mrow", tag("mi", name), _bracketed(_separated(arguments, tag("mo", ",")))
        )

    def _abbreviation(self, part: Any) -> Markup:
        if part not in self.named:
            self.named.append(part)
        return tag("msub", tag("mi", "u"), tag("mn", self.named.index(part) + 1))


def _identifier(name: str) -> Markup:
    """Upright even if it is one letter, which sets it apart from u, i and j."""
    return tag("mi", name, mathvariant="normal" if len(name) == 1 else None)


def _label(atom: Any) -> tuple[str, ...]:
    """Its label, if it is an element of a vector."""
    if not isinstance(atom, Variable) or atom._position is None:
        return ()
    labels = atom._part.labels(atom._name)
    return (str(atom._position) if isinstance(labels, int) else labels[atom._position],)


def _parts(term: Any, closed: set[Any]) -> Iterator[Any]:
    yield term
    if term not in closed:
        for argument in term.args:
            yield from _parts(argument, closed)


def _vector_size(term: Any) -> int:
    return max(each._part.size(each._name) for each in _parts(term, set()) if _label(each))


def _is_reciprocal(part: Any) -> bool:
    return bool(part.is_Pow and part.exp is sympy.S.NegativeOne)


def _is_negative(factors: Iterator[Any]) -> bool:
    return sum(bool(each.is_Number and each.is_extended_negative) for each in factors) % 2 == 1


def _mo(operator: str) -> Markup:
    return tag("mo", _OPERATORS.get(operator, operator), form="infix")


def _separated(texts: Sequence[Markup], mark: Markup) -> Markup:
    return join(texts[:1], ((mark, text) for text in texts[1:]))


def _bracketed(text: Markup, brackets: str = "()") -> Markup:
    is_tall = any(f"<{name}>" in text for name in ("mfrac", "mtable", "munder"))
    left, right = (tag("mo", each, stretchy=str(is_tall).lower()) for each in brackets)
    return tag("mrow", left, text, right)


def _line(terms: Sequence[Markup]) -> Markup:
    """Browsers break no formula, so each term is one of its own."""
    return join(tag("math", term, displaystyle="true") for term in terms)
