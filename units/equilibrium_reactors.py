"""Reactors whose outlet is at chemical equilibrium, in one phase or two."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy

from flowsheet import Eq, ModelError, Var, exp, log
from flowsheet.thermo import R
from units.least_gibbs import least_gibbs, null_space
from units.reactions import Reaction, atoms, listed, production
from units.reactor import Reactor
from units.support import as_function, blaming, crossing, is_flowing, require_properties

_STANDARD_P = 1e5
_T = sympy.Symbol("T", real=True)
_SUBSTITUTIONS = 8  # of fugacity coefficients, in a start


class Equilibrated(Reactor):
    """Σ ν ln a = ln K for each reaction, with K taken at T + `temperature_approach`.

    ln z is a variable of its own, so a component may be a trace of any size, or absent.
    """

    temperature_approach = Var("delta_degC", fixed=0.0)
    basis = "fugacity"
    _extents: Any

    def prepare(self) -> None:
        super().prepare()
        if self.thermo is None:
            del self.temperature_approach
        self.reacting = np.flatnonzero(self._coefficients.any(axis=0)).tolist()
        self._ln_z = Var(start=-1.0, per=len(self.reacting))
        with blaming(self):
            self.ln_K = self._constants()

    def equations(self) -> Iterable[tuple[str, Any]]:
        outlet = self.outlet
        yield from self._balances(self.inlet.flow + production(self.reactions, self._extents))
        ln_a = dict(zip(self.reacting, self._ln_z, strict=True))
        for i, ln_z in ln_a.items():
            yield f"fraction[{self.components[i]}]", Eq(outlet.flow[i], outlet.total * exp(ln_z))
        if self.basis == "fugacity":
            ln_phi, ln_P = outlet.ln_phi, log(outlet.P / _STANDARD_P)
            ln_a = {i: ln_z + ln_phi[i] + ln_P for i, ln_z in ln_a.items()}
        T = {_T: outlet.T + self.temperature_approach} if self.thermo else {}
        for reaction, ln_K in zip(self.reactions, self.ln_K, strict=True):
            quotient = sum(reaction.coefficients[i] * each for i, each in ln_a.items())
            with sympy.evaluate(False):
                constant = ln_K.xreplace(T)
            yield "equilibrium", Eq(quotient, constant)

    def guess(self) -> Iterable[tuple[Any, Any]]:
        search, inlet = _Search(self), self.inlet
        total = inlet.flow.value.sum()
        with suppress(ModelError):  # the search has left the property model's domain
            if self.thermo is None:
                search.react(math.nan)
            elif self.duty.specified and not self.T.specified and is_flowing(inlet):
                H = (inlet.H.value + self.duty.value) / total
                search.enthalpy(crossing(lambda T: search.enthalpy(T) - H, inlet.T.value, 1.3))
            else:
                search.enthalpy(self.T.value if self.T.specified else inlet.T.value)
        amounts = np.exp(search.ln_n)
        extents = np.linalg.lstsq(self._coefficients.T, total * (amounts - search.feed))[0]
        yield from zip(self._extents, extents, strict=True)
        yield self._ln_z, search.ln_n[self.reacting] - np.log(amounts.sum())
        outflow = inlet.flow.value
        outflow[self.reacting] = total * amounts[self.reacting]
        yield from self._estimates(outflow)

    def _constants(self) -> list[Any]:
        """ln K of each reaction, in terms of a placeholder for T."""
        return [self._from_gibbs_energies(reaction) for reaction in self.reactions]

    def _from_gibbs_energies(self, reaction: Reaction) -> Any:
        named = zip(reaction.coefficients, self.components, strict=True)
        return -sum(nu * self.thermo.standard_gibbs(name, _T) for nu, name in named if nu) / (
            R * _T
        )


class EquilibriumReactor(Equilibrated):
    """Brings the given reactions to equilibrium; `extent` is how far each goes.

    `K` is, for each reaction, a number, a function of T, or None to take it from the components'
    Gibbs energies. Its `basis` is "fugacity", in bar, or the outlet's "mole_fraction".
    """

    def __init__(
        self,
        reactions: str | Sequence[str],
        *,
        K: Any = None,
        basis: str = "fugacity",
        **specifications: Any,
    ) -> None:
        if basis not in ("fugacity", "mole_fraction"):
            raise ModelError(f"basis is 'fugacity' or 'mole_fraction', not {basis!r}.")
        super().__init__(reactions, **specifications)
        self.basis, self._given = basis, K
        self.extent = self._for_each_reaction("mol/s", start=0.0)

    @property
    def _extents(self) -> list[Any]:
        return listed(self.extent)

    def _constants(self) -> list[Any]:
        count = len(self.reactions)
        given = [None] * count if self._given is None else listed(self._given)
        if len(given) != count:
            raise ModelError(f"give one K for each of its {count} reactions, not {len(given)}.")
        if len(repeats := null_space(self._coefficients.T)):
            text = listed(self.written)[np.flatnonzero(repeats[0])[-1]]
            raise ModelError(f"reaction {text!r} follows from those before it. Leave it out.")
        if self.thermo is None and self.basis == "fugacity":
            raise ModelError("with no property model, give K and basis='mole_fraction'.")
        constants = list(map(self._constant, self.reactions, given))
        del self._given  # a lambda cannot be pickled
        return constants

    def _constant(self, reaction: Reaction, given: Any) -> Any:
        if given is None:
            if self.basis != "fugacity":
                raise ModelError("basis='mole_fraction' needs a K for every reaction.")
            return self._from_gibbs_energies(reaction)
        try:
            is_function = callable(given) and not isinstance(given, sympy.Expr)
            ln_K = log(given(_T) if is_function else given)
        except TypeError as error:
            raise ModelError(f"K takes a sympy T ({error}). Use flowsheet's exp and log.") from None
        if not isinstance(ln_K, sympy.Expr) or (ln_K.is_number and not ln_K.is_real):
            raise ModelError(f"K is a positive number or a function of T, not {given!r}.")
        if self.thermo is None and ln_K.has(_T):
            raise ModelError("K can depend on T only under a property model.")
        return ln_K


class GibbsReactor(Equilibrated):
    """Rearranges the inlet's atoms into the mixture of least Gibbs energy, but for `inerts`."""

    def __init__(self, *, inerts: str | Sequence[str] = (), **specifications: Any) -> None:
        super().__init__(None, **specifications)
        self.inerts = listed(inerts)

    def prepare(self) -> None:
        require_properties(self)
        super().prepare()
        self._extents = Var("mol/s", start=0.0, per=len(self.reactions))

    def _read(self) -> Sequence[Reaction]:
        """A complete set of independent reactions: all that conserves the elements and inerts."""
        inert = [self.thermo.index(name) for name in self.inerts]
        counts = [{} if i in inert else atoms(c.formula) for i, c in enumerate(self.thermo.data)]
        elements = sorted({element for each in counts for element in each})
        conserved = [[each.get(element, 0.0) for each in counts] for element in elements]
        found = null_space(np.array([*conserved, *np.eye(len(counts))[inert]]))
        if not len(found):
            raise ModelError(
                "no reaction can join these components. Add the products to the plant."
            )
        return tuple(Reaction(tuple(row.tolist()), int(row.argmin())) for row in found)


class _Search:
    """The equilibrium of a mole of feed, in numbers, at one temperature after another."""

    def __init__(self, reactor: Equilibrated) -> None:
        self.reactor, flows = reactor, reactor.inlet.flow.value
        if not is_flowing(reactor.inlet):
            flows = np.ones(len(flows))
        self.feed = flows / flows.sum()
        self.ln_n, self.ln_phi = np.full(len(flows), -math.log(len(flows))), np.zeros(len(flows))
        self.ln_K = as_function([_T], reactor.ln_K)

    def react(self, T: float, ln_a_over_z: Any = 0.0) -> None:
        nu = self.reactor._coefficients
        ln_K = np.array(self.ln_K(T), float) - (nu * ln_a_over_z).sum(axis=1)
        if not np.isfinite(ln_K).all():
            raise ModelError("K is undefined.")
        self.ln_n = least_gibbs(self.feed, nu, ln_K, self.ln_n)

    def enthalpy(self, T: float) -> float:
        """For each mole of feed. The vapour is taken as ideal, which is near enough for a start."""
        reactor, P = self.reactor, self.reactor._outlet_pressure
        by_fugacity = reactor.basis == "fugacity"
        for _ in range(_SUBSTITUTIONS):
            shift = by_fugacity * (self.ln_phi + np.log(P / _STANDARD_P))
            self.react(T + reactor.temperature_approach.value, shift)
            state = reactor.thermo.flash(np.exp(self.ln_n), T=T, P=P)
            beta, before = state.vapor_fraction, self.ln_phi
            ln_y_over_z = state.ln_k - np.log(1 - beta + beta * np.exp(state.ln_k))
            self.ln_phi = ln_y_over_z + min(state.extended_fraction, 0.0)
            if not by_fugacity or np.abs(self.ln_phi - before).max() < 1e-2:
                break
        return float(np.exp(self.ln_n).sum() * state.h)
