"""Elastic requests on a network in which some links have no length.

Nobody can tell whether light that crosses such a link is within reach, so an elastic request keeps off it.
A wavelength has no limit on reach, and may use it.
"""

from collections.abc import Iterable
from dataclasses import replace

from lightgrove.model import Network, Request


def closed_links(network: Network, request: Request) -> tuple[str, ...]:
    """The ids of the links that this request may not use, for want of their lengths."""
    return () if request.gbps is None else network.unmeasured


def with_unmeasured_out_of_reach(network: Network, requests: Iterable[Request]) -> Network:
    """The network for code that serves many requests at once, and so takes no links to avoid.

    Each link without a length becomes too long for any format, which closes it to elastic requests alone.
    """
    if not any(closed_links(network, request) for request in requests):
        return network
    km = 2 * max(modulation.reach_km for modulation in network.modulations)
    links = (replace(link, km=km) if link.km is None else link for link in network.links)
    return replace(network, links=tuple(links))
