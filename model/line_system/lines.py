"""A network's fibres as chains of GNPy's elements, and a full load of channels on its way through them."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from importlib.resources import files
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ..elements import Fibre
from ..errors import InputError, LightgroveError, Unsupported
from ..formats.files import PathLike
from ..network import Network
from ..signal_quality import MAX_DB
from .documents import ADD_DROP, equipment_from, topology_from, topology_of_lengths


class Light(NamedTuple):
    """GNPy's spectral information, the uid of the last element that it has passed, and its ROADMs' OSNR figures."""

    channels: Any
    after: str
    roadm_osnr: tuple[Any, ...] = ()

    @property
    def line_gsnr_db(self) -> float:
        """Of the worst channel in 0.1 nm, without the noise of the transmitter and of adding and dropping."""
        with np.errstate(divide="ignore"):  # a ROADM adds no noise of its own
            return min(float(self.channels.opt_gsnr_db.min()), MAX_DB)


@contextmanager
def _running(doing: str) -> Iterator[None]:
    """GNPy raises all kinds of error for a wrong file, and logs each step of its design."""
    logger = logging.getLogger("gnpy")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with np.errstate(divide="ignore"):
            yield
    except LightgroveError:
        raise
    except Exception as error:
        raise InputError(
            f"GNPy cannot {doing}: {type(error).__name__}: {' '.join(str(error).split())[:400]}"
        ) from error
    finally:
        logger.setLevel(level)


class LineSystem:
    """The amplifiers and spans of a network, as GNPy designs them.

    Parameters
    ----------
    network : Network
    source : str or path-like, optional
        A GNPy network with the same nodes and links. Without it, each link of known length is standard single-mode
        fibre of 0.2 dB/km.
    equipment : str or path-like, optional
        A GNPy equipment file, by default GNPy's example. Its `SI` is the load, 32 GBd on 50 GHz in the example.

    Raises
    ------
    Unsupported
        If GNPy is not installed, or `source` has Raman spans.
    InputError
        If GNPy refuses a file, or `source` lacks a link.
    """

    def __init__(
        self, network: Network, source: PathLike | None = None, equipment: PathLike | None = None
    ) -> None:
        if find_spec("gnpy") is None:
            raise Unsupported(
                'this needs GNPy: in the source folder, run pip install ".[gnpy]" on Python 3.11 or 3.12'
            )
        from gnpy.tools.json_io import load_eqpt_topo_from_json
        from gnpy.tools.worker_utils import designed_network

        with _running("design this network"):
            library = equipment_from(equipment or str(files("gnpy") / "example-data" / "eqpt_config.json"))
            document, sites = topology_of_lengths(network) if source is None else topology_from(source)
            if raman := [one["uid"] for one in document["elements"] if one["type"] == "RamanFiber"]:
                raise Unsupported(
                    f"{raman[0]!r} is a Raman span, which needs simulation parameters of its own; work out the "
                    "links' GSNR with GNPy itself, and state it as gsnr_db"
                )
            loaded, graph = load_eqpt_topo_from_json(library, document)
            self._graph, self._load, _ = designed_network(loaded, graph)
        self._elements = {element.uid: element for element in self._graph}
        self._sites = {name: self._elements[uid] for name, uid in sites.items()}
        self.baud = float(self._load.baud_rate)
        self.lines: dict[int, list[Any]] = {}  # by fibre number
        found = {name: list(self._lines_from(site)) for name, site in self._sites.items()}
        for fibre in network.fibres:
            if source is not None or fibre.link not in network.unmeasured:
                self.lines[fibre.number] = self._take_line(fibre, found.get(fibre.tail, []))

    def _lines_from(self, site: Any) -> Iterator[list[Any]]:
        """Each up to and including the next ROADM or transceiver."""
        from gnpy.core.elements import Roadm, Transceiver

        for element in self._graph.successors(site):
            line = [site, element]
            while line[-1] is not None and not isinstance(line[-1], Roadm | Transceiver):
                line.append(
                    next((one for one in self._graph.successors(line[-1]) if one is not line[-2]), None)
                )
            yield line[1:]

    def _take_line(self, fibre: Fibre, lines: list[list[Any]]) -> list[Any]:
        """Of parallel ones, the nearest in length."""

        def km(line: list[Any]) -> float:
            return sum(getattr(element.params, "length", 0) for element in line[:-1]) / 1000

        between = [
            line for line in lines if fibre.head in self._sites and line[-1] is self._sites[fibre.head]
        ]
        if not between:
            raise InputError(
                f"the GNPy network has no line from {fibre.tail} to {fibre.head} for link {fibre.link}"
            )
        lines.remove(line := min(between, key=lambda line: abs(km(line) - fibre.km)))
        return line[:-1]

    def transmit(self, node: str) -> Light:
        from gnpy.core.info import create_input_spectral_information

        names = "f_min", "f_max", "roll_off", "baud_rate", "spacing", "tx_osnr", "tx_power"
        channels = create_input_spectral_information(**{name: getattr(self._load, name) for name in names})
        return Light(channels, ADD_DROP.format(self._sites[node].uid))

    def _through_node(self, light: Light, node: str, towards: str) -> Light:
        from gnpy.core.elements import Roadm

        site, channels = self._sites[node], copy(light.channels)
        arrays = {name: array.copy() for name, array in vars(channels).items() if hasattr(array, "copy")}
        vars(channels).update(arrays)  # GNPy's elements change them in place
        if not isinstance(site, Roadm):
            return light._replace(channels=channels)
        channels = site(channels, degree=towards, from_degree=light.after)
        osnr = site.get_impairment("roadm-osnr", channels.frequency, from_degree=light.after, degree=towards)
        return Light(channels, site.uid, (*light.roadm_osnr, *([] if osnr is None else [float(min(osnr))])))

    def carry(self, light: Light, fibre: Fibre, outputs: int = 1, whole: bool = True) -> Light:
        """Through the ROADM at a fibre's tail and down the fibre, or only up to its first amplifier if not `whole`.

        A split is a loss behind the ROADM, which would equalise it away. The first amplifier makes up for it.
        """
        from gnpy.core.elements import Fused

        line, loss = self.lines[fibre.number], 10 * math.log10(outputs)
        with _running(f"propagate light on link {fibre.link}"):
            light = self._through_node(light, fibre.tail, (line or [self._sites[fibre.head]])[0].uid)
            channels = Fused(uid="split", params={"loss": loss})(light.channels)
            for element in line:
                # An amplifier keeps the gain at which it last saturated, so each pass gets a copy.
                bands = {band: copy(one) for band, one in getattr(element, "amplifiers", {}).items()}
                element = copy(element)
                if bands:
                    element.amplifiers = bands
                amplifiers = [one for one in (element, *bands.values()) if hasattr(one, "effective_gain")]
                for amplifier in amplifiers:
                    amplifier.effective_gain += loss
                channels = element(channels)
                if amplifiers and not whole:
                    break
                loss = 0 if amplifiers else loss
        return Light(channels, (line or [self._sites[fibre.tail]])[-1].uid, light.roadm_osnr)

    def drop(self, light: Light, node: str) -> Light:
        with _running(f"drop light at node {node}"):
            return self._through_node(light, node, ADD_DROP.format(self._sites[node].uid))

    def gsnr_db(self, light: Light, node: str, tx_osnr_db: float) -> float:
        """What a receiver at a node measures on the worst channel, in 0.1 nm."""
        from gnpy.core.elements import Transceiver, TransceiverRole

        light, receiver = self.drop(light, node), Transceiver(uid="receiver")
        receiver(light.channels, role=TransceiverRole.EMITTER)  # the other role asks for the mode's penalties
        receiver.update_snr(*light.roadm_osnr, tx_osnr_db)
        return float(receiver.snr_01nm.min())
