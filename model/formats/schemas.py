"""The words that head the columns of links, nodes and demands.

They are English, Spanish, Portuguese, French and German, in that order, without accents.
"""

from dataclasses import replace

from .headers import Field, Schema, Several
from .parse import GBPS_PER_UNIT, KM_PER_UNIT, MS_PER_UNIT

# What the folded title of a sheet holds.
LINK_TITLE = "link|span|edge|fib|enlace|ligac|liaison|lien|strecke|verbindung"
DEMAND_TITLE = "demand|session|request|servic|traffic|trafi|bedarf"

_SITE = "nodo sitio ciudad no cidade noeud nœud ville knoten standort stadt ort"
_END = (
    "node site city end endpoint name id nodes sites location station office pop roadm switch device ne "
    f"vertex point side terminal code label {_SITE} nodos extremo ponta extremite nombre nome nom"
)
_FROM = "source src from origin start von origen desde origem origine depart quelle quell anfang de"
_TO = "destino hasta hacia para ate arrivee cible vers ziel nach"
_LINK = "link enlace ligacao lien liaison strecke strecken verbindung"
_ID = "id identifier identificador identifiant kennung"
_NAME = "name nombre nome nom bezeichnung"
_COUNT = "count numberof noof nrof anzahl"
_UNIT = "unit units uom unidad unidades unidade unite einheit"

SPAN = "span spans segment section hop tramo vano trecho troncon abschnitt"
_LENGTH_NAMES = "length longitud comprimento extensao longueur lange laenge"
_DISTANCE_NAMES = "distance distancia entfernung distanz dist len"
_LENGTH = Field(
    f"{_LENGTH_NAMES} {_DISTANCE_NAMES} mi metres meters",
    f"fibre fiber {_LINK} route cable path edge line optical physical actual real measured estimated approx "
    "duct fibra ruta rota cabo faser kabel trassen leitungs",
    preferred="total overall totale gesamt",
    avoided=f"{SPAN} average avg mean air aerial straight direct great circle geodesic haversine euclidean "
    "luftlinie",
    sure="km kilometres kilometers kilometer kilometros quilometros kms miles",
    never=f"per por par pro reach max maximum min minimum limit spacing cost loss db {_UNIT}",
    counters="# east west a b z to forward reverse backward return",
    several=Several.ALIKE,
    units=KM_PER_UNIT,
)
_RISKS = Field(
    "risks risk duct ducts conduit conduits trench trenches riesgo riesgos ducto ductos conducto canalizacion "
    "risco riscos duto dutos conduta risque risques conduite fourreau risiko risiken rohr leerrohr trasse",
    f"shared common group groups {_LINK} {_ID} ids {_NAME} names number numbers no nr ref code list set cable "
    "fibre fiber physical domain grupo grupos compartido compartilhado groupe groupes partage gruppe gruppen kabel",
    sure="srlg srlgs srg srgs",
    never=f"{_COUNT} length km type description comment note probability level owner cost disjoint",
    counters="# a b c primary secondary first second third other additional",
    several=Several.ALL,
)

LINKS = Schema(
    "links",
    ("a", "b"),
    {
        "a": Field(f"{_FROM} local a u 1", _END),
        "b": Field(f"target destination dst dest to {_TO} remote b z v 2 end ende", _END),
        "km": _LENGTH,
        "spans": Field("spans", f"{_COUNT} number no nr num n total"),
        "unit": Field(_UNIT, f"{_LENGTH_NAMES} {_DISTANCE_NAMES} measure"),
        "cost": Field("cost metric costo coste custo cout kosten", f"{_LINK} routing"),
        "weight": Field("weight peso poids gewicht"),
        "id": Field(_ID, _LINK),
        "label": Field(f"{_LINK} {_NAME}"),
        "directed": Field("directed oneway unidirectional", "is"),
        "direction": Field("direction directionality direccion sentido direcao sens richtung", _LINK),
        "bidirectional": Field(
            "bidirectional twoway duplex bidir bidireccional bidirecional bidirectionnel bidirektional", "is"
        ),
        "risks": _RISKS,
        "ports": Field("ports"),
        "gsnr_db": Field("gsnr", f"db {_LINK} worst min minimum"),
        "split_osnr_db": Field("splitosnr", "db"),
        "slots": Field("slots", f"{_COUNT} number no nr num total max frequency spectrum {_LINK}"),
        "bands": Field("bands band", "thz slots amplifier frequency"),
        "unavailable": Field("unavailable occupied taken", "thz slots spectrum ranges range frequencies"),
    },
)
# In a graph the ends are no attributes, and tools use `metric`, `name` and `oneway` for other things.
EDGES = Schema(
    "links",
    (),
    {
        **{
            name: LINKS.fields[name]
            for name in (
                "unit",
                "weight",
                "direction",
                "bidirectional",
                "risks",
                "ports",
                "gsnr_db",
                "split_osnr_db",
                "slots",
                "bands",
                "unavailable",
            )
        },
        "km": replace(
            _LENGTH, names="/".join(f"{_LENGTH_NAMES} {_DISTANCE_NAMES}".split()), several=Several.NONE
        ),
        **{name: Field(name) for name in ("cost", "id", "directed")},
    },
)

_NODE = f"node site {_SITE}"
NODES = Schema(
    "nodes",
    ("name",),
    {
        "name": Field(f"node site city {_SITE.replace(' no ', ' ')} {_NAME} label {_ID}", "no", avoided=_ID),
        "kind": Field("kind type tipo typ", _NODE),
        "converter": Field("converter converters conversion", "wavelength"),
        "regenerator": Field("regenerator regenerators regeneration regen", "has"),
        "longitude": Field("longitude lon long lng longitud langengrad", "deg degrees"),
        "latitude": Field("latitude lat latitud breitengrad", "deg degrees"),
        "x": Field("x", "coordinate coord"),
        "y": Field("y", "coordinate coord"),
        "dpid": Field("dpid datapath", "id"),
    },
)

DEMAND = "demand demanda demande bedarf"
_SERVICE = "service route connection circuit flow lightpath multicast servicio servico dienst"
_RATE_NAMES = (
    "rate bitrate datarate linerate bandwidth bw capacity traffic speed throughput tasa velocidad capacidad "
    "trafico caudal banda taxa velocidade capacidade trafego debit capacite trafic bande bandbreite datenrate "
    "kapazitat"
)
DEMANDS = Schema(
    "demands",
    ("source", "destinations"),
    {
        "id": Field(
            f"{_ID} {DEMAND} session sesion sessao request {_NAME}",
            f"{_SERVICE} group number no nr ref",
            never="slots ghz erlangs",
        ),
        "source": Field(f"{_FROM} sender root ingress transmitter tx emisor fuente fonte emetteur a", _END),
        "destinations": Field(
            "destinations destination dests dest dsts dst to targets target receivers receiver sinks sink leaves "
            f"leaf egress rx members destinatarios "
            f"destinos receptores receptor recepteurs recepteur ziele empfanger {_TO} z b",
            f"{_END} list set st nd rd th",
            never=_COUNT,
            counters="# a b c d e f first second third fourth other additional extra",
            several=Several.NUMBERED,
        ),
        "gbps": Field(
            f"gbps {_RATE_NAMES} {DEMAND}",
            f"{DEMAND} {_SERVICE} bit bits data line path client request requested required total value size volume "
            "ancho largura passante binaire",
            avoided="min minimum average avg mean",
            sure="gbps gbs gbits gbit tbps tbs tbits tbit mbps mbs mbits mbit bitrate bandwidth",
            never=f"per ghz thz slots spectrum spectral baud symbol error {_UNIT}",
            units=GBPS_PER_UNIT,
        ),
        "unit": Field(_UNIT, f"{_RATE_NAMES} {DEMAND} measure"),
        "protection": Field(
            "protection protected proteccion protecao proteccao schutz",
            "type mode scheme class level is required tipo art",
        ),
        "priority": Field("priority prio prioridad prioridade priorite prioritat", "level class restoration"),
        "exclude": Field(
            "exclude excluded excludes exclusion exclusions avoid excluir exclure",
            "node nodes link links and or list",
            several=Several.ALL,
        ),
        "max_latency_ms": Field(
            "latency delay latencia latence latenz",
            "max maximum limit bound budget allowed propagation",
            units=MS_PER_UNIT,
        ),
    },
)

MODES = Schema(
    "modes",
    ("gbps", "osnr_db"),
    {
        "name": Field(f"{_NAME} mode format modulation {_ID}", "transceiver"),
        "gbps": Field(
            f"gbps {_RATE_NAMES}",
            "bit data line net",
            sure="gbps gbs gbits",
            never="baud symbol ghz",
            units=GBPS_PER_UNIT,
        ),
        "slots": Field("slots", "width number"),
        "ghz": Field("ghz spacing width", "min minimum channel slot bandwidth"),
        "osnr_db": Field("osnr rosnr gsnr", "required req min minimum threshold db"),
        "tx_osnr_db": Field("txosnr transmitterosnr", "db"),
    },
)
