"""The tree behind a plant: one `Part` for the plant itself and for each unit and port.

Users' classes keep their attribute names to themselves, and all the bookkeeping lives here.
"""

from collections.abc import Callable, Iterator
from types import FunctionType
from typing import TYPE_CHECKING, Any

from flowsheet.errors import ModelError
from flowsheet.model.declarations import Inlet, Port, Var
from flowsheet.model.state import State
from flowsheet.model.variable import Changes, Handle, Variable, VectorVariable, is_tracing
from flowsheet.model.vector import Labels

if TYPE_CHECKING:
    from flowsheet.model.plant import Flowsheet


class Part:
    __slots__ = (
        "children",
        "declared",
        "handles",
        "name",
        "node",
        "offsets",
        "parent",
        "pending",
        "plant",
        "port",
        "prepared",
        "sink",
        "source",
    )

    def __init__(self, node: Any, declared: dict[str, Var]) -> None:
        self.node = node
        """The user's unit, stream or plant."""
        self.name = type(node).__name__
        self.parent: Part | None = None
        self.plant: Flowsheet | None = None
        self.children: dict[str, Part] = {}
        self.declared = declared
        self.handles: dict[str, Handle] = {}
        self.offsets: dict[str, int] = {}
        self.pending: list[tuple[Handle, Changes]] = []
        """Edits made before there is a plant to hold them."""
        self.prepared = False
        self.port: Port | None = None
        self.source: Part | None = None
        self.sink: Part | None = None

    @property
    def is_inlet(self) -> bool:
        return isinstance(self.port, Inlet)

    @property
    def origin(self) -> "Part":
        """The part that owns this one's variables: for a connected port, its stream's source."""
        part = self
        while part.source is not None:
            part = part.source
        return part

    @property
    def path(self) -> str:
        if self.parent is None:
            return "" if self.node is self.plant else self.name
        return self.parent.path_of(self.name)

    @property
    def state(self) -> State:
        return self.require_plant("its variables' state")._state

    def require_plant(self, wanted: str) -> "Flowsheet":
        if self.plant is None:
            raise ModelError(
                f"{self.path} does not know {wanted} until it is in a plant. Add it to one first, "
                "or move this from __init__ to a method prepare(self)."
            )
        return self.plant

    def path_of(self, name: str, element: int | None = None) -> str:
        own = self.path
        path = f"{own}.{name}" if own else name
        declaration = self.declared.get(name)
        if element is None or declaration is None or declaration.per is None:
            return path
        labels = self.labels(name)
        return f"{path}[{element if isinstance(labels, int) else labels[element]}]"

    def names(self) -> list[str]:
        """What a user may name within this part: variables, aliases, ports and units."""
        aliases = [name for name, each in vars(self.node).items() if isinstance(each, Handle)]
        found = dict.fromkeys([*self.origin.declared, *aliases, *self.children])
        return [name for name in found if not name.startswith("_")]

    def walk(self) -> Iterator["Part"]:
        """This part and all within it, parents first."""
        pending = [self]
        while pending:
            part = pending.pop()
            yield part
            pending += reversed(part.children.values())

    def route_to(self, other: "Part") -> tuple[str, ...] | None:
        """The children's names that lead down to `other`, if it is within this part."""
        names = []
        while other is not self:
            if other.parent is None:
                return None
            names.append(other.name)
            other = other.parent
        return tuple(reversed(names))

    def hook(self, name: str) -> Callable[[], Any] | None:
        """The user's method of that name. A variable of that name is no hook."""
        method = getattr(type(self.node), name, None)
        return method.__get__(self.node) if isinstance(method, FunctionType) else None

    def prepare(self) -> None:
        """Let the unit or stream finish its declarations, once it can see the property model."""
        if not self.prepared and self.plant is not None:
            self.prepared = True
            if hook := self.hook("prepare"):
                token = is_tracing.set(False)
                try:
                    hook()
                except BaseException:
                    self.prepared = False
                    raise
                finally:
                    is_tracing.reset(token)

    def declaration(self, name: str) -> Var:
        origin = self.origin
        origin.prepare()
        if name not in origin.declared:
            raise ModelError(
                f"{origin.path} has no variable {name!r} in this plant. A material stream has "
                "T, P and H only under a property model: Flowsheet(thermo=...)."
            )
        return origin.declared[name]

    def labels(self, name: str) -> Labels:
        per = self.declaration(name).per
        if not isinstance(per, str):
            return 1 if per is None else int(per)
        if components := self.require_plant("the components").components:
            return components
        raise ModelError(
            f"{self.path_of(name)} is per component, but the plant has no components. "
            "Write Flowsheet(components=[...]) or Flowsheet(thermo=...)."
        )

    def size(self, name: str) -> int:
        labels = self.labels(name)
        return labels if isinstance(labels, int) else len(labels)

    def offset(self, name: str) -> int:
        """Where a variable begins in the plant's state, which makes room on first use."""
        origin = self.origin
        offset = origin.offsets.get(name)
        if offset is None:
            labels = origin.labels(name)
            if name in origin.offsets:  # preparing the part has just used it
                return origin.offsets[name]
            try:
                rows = origin.declared[name].rows(labels)
            except ModelError as error:
                raise ModelError(f"{origin.path_of(name)}: {error}") from None
            offset = origin.offsets[name] = origin.state.allocate(origin, name, rows)
        return offset

    def variable(self, name: str) -> Any:
        # A traced port keeps its own symbols, since another instance has another source.
        part = self if is_tracing.get() else self.origin
        if name not in part.handles:
            scalar = self.declaration(name).per is None
            made = Variable.at(part, name) if scalar else VectorVariable(part, name)
            part.handles.setdefault(name, made)
        return part.handles[name]

    def __reduce__(self) -> tuple[Any, ...]:
        """The root carries the whole tree as a flat list: following streams recurses deeply."""
        if self.parent is not None:
            return _blank_part, (), (self.parent, [])
        contents = [
            (part, [getattr(part, slot) for slot in Part.__slots__]) for part in self.walk()
        ]
        return _blank_part, (), (None, contents)

    def __setstate__(self, saved: "tuple[Part | None, list[tuple[Part, list[Any]]]]") -> None:
        for part, values in saved[1]:
            for slot, value in zip(Part.__slots__, values, strict=True):
                setattr(part, slot, value)


def _blank_part() -> Part:
    return Part.__new__(Part)
