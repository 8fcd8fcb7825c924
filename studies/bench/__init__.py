"""The benchmarks by name. See docs/benchmarks.md."""

from importlib import import_module

from lightgrove.model.errors import unknown

from .report import Benchmark

# Each is a function of its own name in this module, which is imported only when it is wanted.
BENCHMARKS = {
    "cost": "routing",
    "nadt": "routing",
    "steiner": "routing",
    "slots": "spectrum",
    "blocking": "spectrum",
    "growth": "growth",
    "outage": "live",
    "outage-large": "live",
    "admission": "live",
    "sessions": "live",
}


def get_benchmark(name: str) -> Benchmark:
    if name not in BENCHMARKS:
        raise unknown("benchmark", name, BENCHMARKS)
    found: Benchmark = getattr(import_module(f"{__name__}.{BENCHMARKS[name]}"), name.replace("-", "_"))
    return found
