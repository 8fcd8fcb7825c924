"""Methods by name: ours, and those that other packages offer as `lightgrove.algorithms` entry points."""

from functools import cache
from importlib import import_module
from importlib.metadata import entry_points

from lightgrove.model.errors import InputError, unknown

from .method import Method, Options

DEFAULT = "grove"
ENTRY_POINTS = "lightgrove.algorithms"

_TREES = ("mus", "msh", "msth")
# Each module lists its METHODS, and is imported only when one is wanted: solvers and Numba load slowly.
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
    """The names of all routing methods, without loading any.

    Returns
    -------
    list of str
        The built-in methods, the default first, then those of installed packages.

    Examples
    --------
    >>> method_names()[:3]
    ['grove', 'dsh', 'dsh-ilp']
    """
    return list(dict.fromkeys([*_MODULES, *(point.name for point in entry_points(group=ENTRY_POINTS))]))


@cache
def get_method(name: str) -> Method:
    """The routing method of this name. Its module is imported on first use.

    Parameters
    ----------
    name : str
        One of `method_names()`.

    Returns
    -------
    Method

    Raises
    ------
    NotFound
        If no method has this name.
    InputError
        If another package's entry point fails to load, or is not a Method.

    Examples
    --------
    >>> [str(protection) for protection in get_method("dsh").protections]
    ['dedicated', 'shared', 'none']
    """
    if name in _MODULES:
        methods: tuple[Method, ...] = import_module(f"{__package__}.{_MODULES[name]}").METHODS
        return next(method for method in methods if method.name == name)
    for point in entry_points(group=ENTRY_POINTS, name=name):
        try:
            method = point.load()
        except (Exception, SystemExit) as error:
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


def ready(name: str, options: Options) -> Method:
    """The default method needs its compiled code only under a time limit: its plans are the same without."""
    return get_method(name) if name == DEFAULT and options.time_limit is None else warmed(name)
