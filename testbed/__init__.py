"""Runs the product against devices: child processes, drills, fault scenarios and the Open vSwitch lab.

These names are public.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .optical_network import OpticalNetwork
    from .report import CutReport, DrillReport

__all__ = ["CutReport", "DrillReport", "OpticalNetwork"]
_MODULES = {"CutReport": "report", "DrillReport": "report", "OpticalNetwork": "optical_network"}


def __getattr__(name: str) -> object:
    # Every run of pytest imports this package for its plug-in, and most have no use for the rest.
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
