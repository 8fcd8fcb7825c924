"""The XML of FlexGridSim, and of its relatives such as ONS. It has a <link> for each fibre."""

from ..xml_tree import Element
from .graph import Graph, GraphEdge, GraphNode

TOPOLOGY = "physical-topology"


def parse_flexgridsim(root: Element) -> Graph:
    body, *others = [root] if root.tag == TOPOLOGY else root.find_all(TOPOLOGY)
    graph = Graph(dict(body.attributes), directed=True, states_slots=True)
    outside = [*others, *(child for child in root.children if child.tag != TOPOLOGY and root is not body)]
    graph.skip("element", (child.tag for child in outside))
    graph.skip("element", (child.tag for child in body.children if child.tag not in ("nodes", "links")))
    for node in body.descendants("node"):
        attributes = dict(node.attributes)
        graph.nodes.append(GraphNode(attributes.pop("id", None), attributes, node.line))
        graph.skip("element", (child.tag for child in node.children))
    for link in body.descendants("link"):
        attributes = dict(link.attributes)
        source, target = attributes.pop("source", None), attributes.pop("destination", None)
        graph.edges.append(GraphEdge(source, target, attributes, link.line))
        graph.skip("element", (child.tag for child in link.children))
    return graph
