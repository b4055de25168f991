"""How large a model is."""

from dataclasses import dataclass

from flowsheet.compile.system import System
from flowsheet.model import state


@dataclass(frozen=True)
class Size:
    units: int
    variables: int
    """Those that are in some equation, constraint or the objective, and are not fixed."""
    equations: int
    inequalities: int
    decisions: int

    @classmethod
    def of(cls, system: System) -> "Size":
        roles = system.root.state.table[: system.size, state.ROLE]
        return cls(
            len(system.root.children),
            int((roles[system.used] != state.FIXED).sum()),
            len(system.equalities),
            len(system.inequalities),
            int((roles[system.owned] == state.DECISION).sum()),
        )

    def __str__(self) -> str:
        nouns = ("unit", "variable", "equation", "inequality", "decision")
        return ", ".join(
            f"{count:,} {singular if count == 1 else plural}"
            for singular, (plural, count) in zip(nouns, vars(self).items(), strict=True)
        )
