"""The benchmarks by name. See docs/benchmarks.md."""

from importlib import import_module

from lightgrove.model.errors import unknown

from .interface import Benchmark

# The module that holds each as a function of the same name. Only the chosen ones are imported.
BENCHMARKS = {
    "cost": "routing",
    "optimum": "routing",
    "one-plus-one": "routing",
    "nadt": "routing",
    "steiner": "routing",
    "slots": "spectrum",
    "transmitters": "spectrum",
    "blocking": "spectrum",
    "growth": "growth",
    "simulation": "simulation",
    "first-run": "commands",
    "large": "commands",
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
