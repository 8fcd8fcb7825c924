"""The NADT study, with each task run once in a process, as several tests need the same seeded results."""

import json
from dataclasses import replace
from functools import cache

from lightgrove.studies.papers import nadt


@cache
def _run(text):
    return nadt.run(json.loads(text))


STUDY = replace(nadt.STUDY, run=lambda task: _run(json.dumps(task)))
