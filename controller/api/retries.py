"""Tells the retry of a request from another request under the same request id."""

import hashlib
import json
from dataclasses import replace

from lightgrove.model import AlreadyExists, Request

from ..core.session import Session
from ..core.state import Core


def request_digest(request: Request, algorithm: str) -> str:
    """Of all that decides what a session is. The id may be the controller's choice, and so is left out."""
    fields = {name: value for name, value in vars(request).items() if value and name != "id"}
    fields |= {"retune": False} if request.retune is False else {}
    fields |= {"destinations": sorted(request.destinations), "algorithm": algorithm}
    fields |= {"exclude": sorted(request.exclude)} if request.exclude else {}
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()[:32]


def created_by(
    core: Core, request_id: str, request: Request, algorithm: str, default_protection: bool
) -> Session | None:
    """The session that a request id made. Raises AlreadyExists if that was for another request."""
    session = next((one for one in core.live() if one.controls.request_id == request_id), None)
    if session is None:
        return None
    made, digest = session.request, session.controls.request_digest
    present = request_digest(made, session.nominal.plan.algorithm)
    if not digest:
        # Version 1 of the database did not keep the request, and receivers may have joined and left since.
        if not set(request.destinations).isdisjoint(made.destinations):
            request = replace(request, destinations=made.destinations)
        if default_protection:
            request = replace(request, protection=made.protection)
    if request_digest(request, algorithm) not in (digest, present) or request.id not in ("", made.id):
        raise AlreadyExists(f"request id {request_id!r} made session {made.id}, from another request")
    return session
