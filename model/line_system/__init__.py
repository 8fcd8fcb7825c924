"""The physics of the links, by GNPy. Only this package needs it, and loads it on first use."""

from .gsnr import Judgement, design, judge
from .lines import LineSystem

__all__ = ["Judgement", "LineSystem", "design", "judge"]
