"""Unprotected light-trees on any mix of nodes. `protection` adds protection to the same heuristics."""

from functools import partial

from lightgrove.model import Protection

from ..method import Method
from .heuristics import HEURISTICS
from .provisioning import OPTIONS, provision, unprotected

_SUMMARIES = {
    "mph": "an unprotected tree, nearest destination first; msth-nadt protects",
    "mus": "an unprotected tree, splitters first; mus-nadt protects",
    "msh": "an unprotected tree, rebuilt around each new path; msh-nadt protects",
    "msth": "an unprotected tree, the best over each first destination; msth-nadt protects",
}

METHODS = tuple(
    Method(
        name,
        summary,
        partial(provision, variants=HEURISTICS[name], scheme=unprotected),
        protections=(Protection.NONE,),
        options=OPTIONS,
    )
    for name, summary in _SUMMARIES.items()
)
