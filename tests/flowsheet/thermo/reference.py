"""The reference flashes, and property models with that file's parameters."""

import json
from functools import cache
from itertools import combinations

import pytest
import sympy

from flowsheet.thermo import NRTL, SRK, Component, Ideal, PengRobinson, R
from tests.shared_data import SHARED

_PATH = SHARED / "thermo" / "flashes.json"
_FILE = json.loads(_PATH.read_text()) if _PATH.exists() else {"points": [], "systems": {}}

every_point = pytest.mark.parametrize("point", _FILE["points"], ids=lambda point: point["id"])


@cache
def model_of(name, latent_heat="slope"):
    system = _FILE["systems"][name]
    components = [_component(system, i) for i in range(len(system["components"]))]
    if system["model"] in ("PR", "SRK"):
        return (PengRobinson if system["model"] == "PR" else SRK)(components, kij=system["kij"])
    if system["model"] == "Raoult":
        return Ideal(components, latent_heat=latent_heat)
    b, alpha, names = system["nrtl"]["b"], system["nrtl"]["alpha"], system["components"]
    pairs = {
        (names[i], names[j]): (b[i][j], b[j][i], alpha[i][j])
        for i, j in combinations(range(len(names)), 2)
    }
    return NRTL(components, pairs=pairs, latent_heat=latent_heat)


def specifications_of(point):
    return {name.replace("vapour", "vapor"): value for name, value in point["spec"].items()}


def _component(system, i):
    cp = system["cp_ig"]["coefficients"][i]
    data = {"Hf": 0, "cp": lambda T: R * sum(a * T**k for k, a in enumerate(cp))}
    if "Tc" in system:
        data |= {name: system[name][i] for name in ("Tc", "Pc", "omega")}
    else:
        p, h = system["psat"]["coefficients"][i], system["hvap"]["coefficients"][i]
        Tc = system["hvap"]["Tc"][i]
        data["psat"] = lambda T: sympy.exp(p[0] + p[1] / T + p[2] * sympy.log(T) + p[3] * T ** p[4])
        data["hvap"] = lambda T: (
            h[0] * (1 - T / Tc) ** (h[1] + h[2] * T / Tc + h[3] * (T / Tc) ** 2)
        )
    return Component(system["components"][i], **data)
