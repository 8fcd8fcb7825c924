"""Methods by name: ours, and those that other packages offer as `lightgrove.algorithms` entry points."""

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points

from lightgrove.model.errors import InputError, unknown

from .method import Method

DEFAULT = "grove"
ENTRY_POINTS = "lightgrove.algorithms"

_TREES = ("mus", "msh", "msth")
# Each module lists its METHODS, and is imported only when one is wanted: solvers load slowly.
_MODULES = {
    "grove": "grove",
    "dsh": "dsh.heuristic",
    "dsh-ilp": "dsh.ilp",
    "exact": "exact.program",
    "opp-sdp": "dsh.opp_sdp",
    **dict.fromkeys(("mph", *_TREES), "nadt.unprotected"),
    **{f"{tree}-{scheme}": "nadt.protection" for tree in _TREES for scheme in ("adt", "nadt", "ldt", "nldt")},
    "appf": "appf",
    "appf-milp": "appf.milp",
}


def method_names() -> list[str]:
    return list(dict.fromkeys([*_MODULES, *(point.name for point in entry_points(group=ENTRY_POINTS))]))


@cache
def get_method(name: str) -> Method:
    if name in _MODULES:
        methods: tuple[Method, ...] = import_module(f"{__package__}.{_MODULES[name]}").METHODS
        return next(method for method in methods if method.name == name)
    for point in entry_points(group=ENTRY_POINTS, name=name):
        try:
            method = point.load()
        except Exception as error:
            raise InputError(f"algorithm {name!r} ({point.value}) failed to load: {error}") from error
        if not isinstance(method, Method):
            raise InputError(f"algorithm {name!r} ({point.value}) is not a lightgrove.algorithms.Method")
        return method
    raise unknown("algorithm", name, method_names())


@cache
def warmed(name: str) -> Method:
    """The method, with its compiled code loaded."""
    method = get_method(name)
    if method.warm is not None:
        method.warm()
    return method
