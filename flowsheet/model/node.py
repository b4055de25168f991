"""The base of units and streams, where class attributes and assignments become declarations."""

from abc import ABCMeta
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from flowsheet.errors import ModelError, suggestion
from flowsheet.model import tree
from flowsheet.model.declarations import Port, Var
from flowsheet.model.part import Part
from flowsheet.model.variable import Handle


class _Declared:
    """Stands in a class for a declaration, and shows each instance its own variable."""

    def __init__(self, name: str, declaration: Any) -> None:
        self.name, self.declaration = name, declaration

    def __get__(self, node: "Node | None", owner: type) -> Any:
        return self.declaration if node is None else node._part.variable(self.name)


class NodeType(ABCMeta):
    """Tells an instance when its `__init__` is over. As an ABCMeta, it lets ABC be mixed in."""

    __instancecheck__ = type.__instancecheck__
    __subclasscheck__ = type.__subclasscheck__

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        node = super().__call__(*arguments, **keywords)
        node._constructed()
        return node


class Node(metaclass=NodeType):
    _reserved: ClassVar[frozenset[str]] = frozenset({"equations", "thermo", "components", "path"})
    _variables: ClassVar[dict[str, Var]] = {}
    _others: ClassVar[dict[str, Any]] = {}
    _part: Part

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        attributes = {name: each for base in cls.__mro__[::-1] for name, each in vars(base).items()}
        cls._variables, cls._others = {}, {}
        for name, value in attributes.items():
            value = value.declaration if isinstance(value, _Declared) else value
            if name in ("_variables", "_others") or not _declares(value):
                continue
            cls._refuse_reserved(name)
            if isinstance(value, Var):
                cls._variables[name] = value
                setattr(cls, name, _Declared(name, value))
            elif any(isinstance(each, Node) for each in _members(value)):
                raise ModelError(
                    f"{cls.__name__}.{name} would be shared by every {cls.__name__}. Make it in "
                    "__init__: a unit with self.add(), and a port with Inlet() or Outlet()."
                )
            else:
                cls._others[name] = value

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        node = super().__new__(cls)
        node.__dict__["_part"] = Part(node, dict(cls._variables))
        for name, value in cls._others.items():
            node.__dict__[name] = node._declare(name, value)
        return node

    @property
    def path(self) -> str:
        return self._part.origin.path

    @property
    def thermo(self) -> Any:
        """The plant's property model, or None."""
        return self._part.require_plant("the property model").thermo

    @property
    def components(self) -> tuple[str, ...]:
        return self._part.require_plant("the components").components

    def __getattr__(self, name: str) -> Any:
        if name == "_part" or name.startswith("__") or hasattr(type(self), name):
            return object.__getattribute__(self, name)  # raises the error that led here
        origin = self._part.origin
        origin.prepare()
        if name in origin.declared:
            return self._part.variable(name)
        if name in origin.children:
            return origin.children[name].node
        if name in vars(origin.node):
            return vars(origin.node)[name]
        advice = suggestion(name, origin.names())
        raise AttributeError(f"{self._part.path} has no {name!r}. {advice}")

    def __setattr__(self, name: str, value: Any) -> None:
        self._refuse_reserved(name)
        part = self._part
        taken = name in part.declared or name in part.children
        if not (_declares(value) or (taken and isinstance(value, Handle))):
            if taken:
                raise ModelError(
                    f"{part.path_of(name)} cannot be replaced by {value!r}. For a variable, "
                    "write .fix(value) to specify it, or .value = value to give a start."
                )
            object.__setattr__(self, name, value)
            return
        if taken and not self._is_member(name, value):
            delattr(self, name)
        if isinstance(value, Var):
            self.__dict__.pop(name, None)
            tree.declare(part, name, value)
        else:
            self.__dict__[name] = self._declare(name, value)

    def __delattr__(self, name: str) -> None:
        if not tree.withdraw(self._part, name) or name in self.__dict__:
            object.__delattr__(self, name)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._part.origin.declared, *self._part.children]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.path}>"

    def _constructed(self) -> None:
        """Declare what `__init__` appended to its lists after assigning them."""
        for name, value in list(vars(self).items()):
            if isinstance(value, list | dict) and _declares(value):
                self.__dict__[name] = self._declare(name, value)

    def _is_member(self, name: str, value: Any) -> bool:
        if isinstance(value, Handle):
            return self._part.handles.get(name) is value
        return isinstance(value, Node) and self._part.children.get(name) is value._part

    def _declare(self, name: str, value: Any) -> Any:
        """`value`, with each declaration in it replaced by what it declares."""
        if isinstance(value, Var):
            tree.declare(self._part, name, value)
            return self._part.variable(name)
        if isinstance(value, Port):
            stream = value.stream.__new__(value.stream)  # type: ignore[call-overload]
            stream._part.port = value
            tree.adopt(self._part, name, stream._part)
            return stream
        if isinstance(value, Node):
            if value._part.parent is None and value._part.plant is None:
                tree.adopt(self._part, name, value._part)
        elif isinstance(value, Mapping) and _declares(value):
            return {key: self._declare(f"{name}[{key}]", each) for key, each in value.items()}
        elif isinstance(value, list | tuple) and _declares(value):
            members = [self._declare(f"{name}[{i}]", each) for i, each in enumerate(value)]
            return members if isinstance(value, list) else tuple(members)
        return value

    @classmethod
    def _refuse_reserved(cls, name: str) -> None:
        if name in cls._reserved:
            raise ModelError(f"{cls.__name__}.{name}: that name is reserved. Choose another.")


def _members(value: Any) -> list[Any]:
    if isinstance(value, dict | list | tuple):
        contents = value.values() if isinstance(value, dict) else value
        return [member for each in contents for member in _members(each)]
    return [value]


def _declares(value: Any) -> bool:
    return any(isinstance(each, Var | Port | Node) for each in _members(value))
