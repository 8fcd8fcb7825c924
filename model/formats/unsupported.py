"""Formats that are recognised and not read, so that a refusal can name them."""

import re

from ..errors import InputError

_HEAD = 200_000  # characters
_JSON = {
    "an ONF Transport API (T-API) context": r'"tapi-(common|topology):[\w-]+"\s*:',
    "an OpenROADM model": r'"(org-openroadm-[\w-]+:[\w-]+|org-openroadm-device)"\s*:',
    "an OpenDaylight network topology": r'"(network-topology:)?topology"\s*:\s*\[\s*\{\s*"topology-id"',
    "an OpenConfig device configuration": r'\A\s*\{\s*"openconfig-[\w-]+:',
    "GeoJSON": r'"type"\s*:\s*"FeatureCollection"',
    "Cytoscape JSON": r'"elements"\s*:\s*(\{\s*"(nodes|edges)"|\[\s*\{\s*"data")',
    "a GNPy list of path requests": r'\A\s*\{\s*"([\w-]+:)?path-request"\s*:',
    "a GNPy equipment library": r'\A\s*\{\s*"(Edfa|gnpy-eqpt-config:equipment)"\s*:',
}
_XML = {
    "an ONF Transport API (T-API) context": r"xmlns(:\w+)?=.urn:onf:otcc:yang:tapi",
    "an OpenROADM model": r"xmlns(:[\w-]+)?=.http://org/openroadm",
    "the XML encoding of RFC 8345": r"xmlns(:\w+)?=.urn:ietf:params:xml:ns:yang:ietf-network",
    "GEXF": r"<gexf[\s>]",
    "KML": r"<kml[\s>]",
    "an Excel 2003 XML workbook": r"<Workbook\s",
    "a web page": r"(?i:<html[\s>])",
}
_TEXT = {
    "Graphviz DOT": r"\A(\s|//.*+|#.*+)*+(strict\s+)?(di)?graph(\s+(\w+|\"[^\"]*\"))?\s*\{",
    "a Pajek network": r"\A(\s|%.*+|\*[Nn]etwork.*+)*+\*[Vv]ertices\s",
    "a Matrix Market file": r"\A%%MatrixMarket",
    "a BRITE topology": r"\ATopology: \( *\d+ Nodes",
}


def refuse_known_format(text: str) -> None:
    """Raise an error that names the format of this text, if it is one that is not read."""
    start = text[:_HEAD].lstrip()[:1]
    for name, pattern in (_JSON if start == "{" else _XML if start == "<" else _TEXT).items():
        if re.search(pattern, text[:_HEAD]):
            raise InputError(
                f"this is {name}, which is not read; save its links as a table with the header a,b,km"
            )
