"""Offers a method that no package has installed to a controller's workers, as an entry point like any other."""

import os
import pickle
import re
import sys
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from lightgrove.algorithms import Method, method_names
from lightgrove.algorithms.registry import ENTRY_POINTS
from lightgrove.model import InputError

_MODULE = "_lightgrove_methods"
# The caller's folders come last, so that none of its files hides a library from the controller.
_SOURCE = """\
import pickle, sys
sys.path += [folder for folder in {path!r} if folder not in sys.path]
METHOD = pickle.loads({pickled!r})
"""


class OwnMethods:
    """A process whose environment has `environment` finds the methods as a package in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.by_name: dict[str, Method] = {}
        self._folder = folder
        paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}

    def add(self, method: Method) -> bool:
        """Returns whether it is new."""
        if not isinstance(method, Method):
            raise InputError(f"an algorithm of your own is a lightgrove.algorithms.Method, not {method!r}")
        if self.by_name.get(method.name) == method:
            return False
        if method.name in (*self.by_name, *method_names()):
            raise InputError(f"there is already an algorithm named {method.name!r}; give yours another name")
        if not re.fullmatch(r"\w[\w.+-]*", method.name):
            raise InputError(f"an algorithm's name has only letters, digits and _.+-, unlike {method.name!r}")
        path = list(map(os.path.abspath, sys.path))
        source = _SOURCE.format(path=path, pickled=_pickled(method))
        (self._folder / f"{_MODULE}_{len(self.by_name)}.py").write_text(source, encoding="utf-8")
        self.by_name[method.name] = method
        (package := self._folder / f"{_MODULE}-0.dist-info").mkdir(exist_ok=True)
        (package / "METADATA").write_text(f"Name: {_MODULE}\nVersion: 0\n")
        lines = [f"{name} = {_MODULE}_{number}:METHOD" for number, name in enumerate(self.by_name)]
        (package / "entry_points.txt").write_text("\n".join([f"[{ENTRY_POINTS}]", *lines]), encoding="utf-8")
        return True


def _pickled(method: Method) -> bytes:
    """The code itself goes along if it can, since no other process could import a notebook or most test files."""
    import cloudpickle

    functions = (one.func if isinstance(one, partial) else one for one in vars(method).values())
    names = {getattr(function, "__module__", None) or "" for function in functions if callable(function)}
    names -= set(cloudpickle.list_registry_pickle_by_value())
    with ExitStack() as stack, suppress(TypeError, pickle.PicklingError):
        for name in names & sys.modules.keys():
            if not name.startswith("lightgrove."):
                cloudpickle.register_pickle_by_value(sys.modules[name])
                stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return bytes(cloudpickle.dumps(method))
    try:
        return bytes(cloudpickle.dumps(method))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(f"algorithm {method.name!r} cannot be sent to the controller: {error}") from error
