"""Pickles a plant for other processes, which may lack the files that define its units."""

import site
import sys
import sysconfig
import zlib
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from flowsheet.errors import ModelError

_OURS = ("flowsheet", "solvers", "units")


def pack(job: Any) -> bytes:
    """Installed packages travel by name, and the user's own classes and functions by value."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _users_modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return zlib.compress(cloudpickle.dumps(job), 1)
    except Exception:  # a module of the user's may hold anything, and the workers may have it too
        pass
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return zlib.compress(cloudpickle.dumps(job), 1)
    except Exception as error:
        raise ModelError(
            f"the plant cannot be sent to the workers: {error}. Keep open files, locks and "
            "connections out of its units and their methods, or run without an executor."
        ) from error


def unpack(packed: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(zlib.decompress(packed))


def _users_modules() -> Iterator[ModuleType]:
    folders = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    installed = (*folders, *site.getsitepackages(), site.getusersitepackages())
    for name, module in list(sys.modules.items()):
        if type(module) is not ModuleType or module.__name__ != name:
            continue
        package = sys.modules.get(name.partition(".")[0])
        if name.partition(".")[0] in _OURS or package is None:
            continue
        file = vars(module).get("__file__")
        if isinstance(file, str):
            if not file.startswith(installed) and not file.endswith((".so", ".pyd")):
                yield module
        elif package is module and module.__spec__ is None:  # made in memory, as by a notebook
            yield module
