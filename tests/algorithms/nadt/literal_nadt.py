"""The NADT paper read word for word, on NetworkX and sharing no code with the product.

It removes arcs by adding beta, and builds a secondary tree after every destination. A tree is a dict of
destination -> (its nodes from the source, the nodes of the lightpath that was added for it).
"""

from itertools import pairwise

import networkx as nx

BETA = 10**15


class Paper:
    def __init__(self, network, request):
        self.cost = {(fibre.tail, fibre.head): fibre.cost for fibre in network.fibres}
        self.mc = {node.name for node in network.nodes if node.kind == "mc"}
        self.source, self.destinations = request.source, request.destinations
        self.restarts = 0

    def without(self, arcs):
        graph = nx.DiGraph()
        graph.add_weighted_edges_from((*arc, cost + BETA * (arc in arcs)) for arc, cost in self.cost.items())
        return {root: nx.single_source_dijkstra(graph, root) for root in self.mc | {self.source}}

    def splitters(self, tree):
        found = {self.source: [self.source]}
        for route, _ in tree.values():
            for place, node in enumerate(route):
                if node in self.mc:
                    found.setdefault(node, route[: place + 1])
        return found

    def add_nearest(self, paths, tree, unserved):
        routes = self.splitters(tree)
        cost, x, y = min((paths[x][0][y], x, y) for x in routes for y in unserved)
        path = paths[x][1][y]
        return (None, y) if cost >= BETA else (tree | {y: (routes[x] + path[1:], path)}, y)

    def steps(self, name, paths, nodes, second, tree=None):
        tree = tree or {}
        first = {second} if name == "msth" else set(nodes) & self.mc if name != "mph" else set()
        yield tree
        for unserved in (first, set(nodes) - first):
            while unserved:
                tree, y = self.add_nearest(paths, tree, unserved)
                if tree is None:
                    return
                unserved.remove(y)
                if name == "msh":
                    *_, tree = self.steps("mus", paths, set(tree) - {y}, None, {y: (tree[y][0],) * 2})
                yield tree

    def arcs(self, tree):
        return [arc for _, path in tree.values() for arc in pairwise(path)]

    def secondary(self, name, primary, second, by_link):
        arcs = set(self.arcs(primary))
        arcs |= {arc[::-1] for arc in arcs if by_link}
        paths = self.without(arcs)
        *_, tree = self.steps(name, paths, set(primary), second)
        return tree, paths, arcs

    def trees(self, name, scheme, second):
        by_link, excluded = scheme.endswith("ldt"), set()
        if not scheme.startswith("n"):
            *_, primary = self.steps(name, self.without(()), self.destinations, second)
            return [primary, self.secondary(name, primary, second, by_link)[0]] if scheme else [primary]
        while True:
            secondary = {}
            for primary in filter(None, self.steps(name, self.without(excluded), self.destinations, second)):
                secondary, paths, arcs = self.secondary(name, primary, second, by_link)
                if len(secondary) < len(primary):
                    _, x, y = max((paths[x][0][y], x, y) for x in self.splitters(secondary) for y in primary)
                    arc = next(arc for arc in pairwise(paths[x][1][y]) if arc in arcs)
                    excluded.add(arc if arc in self.arcs(primary) else arc[::-1])
                    self.restarts += 1
                    break
            else:
                return [primary, secondary] if secondary else [{}]

    def route_cost(self, method):
        """None if the request is blocked."""
        name, _, scheme = method.partition("-")
        costs = []
        for second in self.destinations if name == "msth" else [None]:
            trees = self.trees(name, scheme, second)
            if all(len(tree) == len(self.destinations) for tree in trees):
                costs.append(sum(self.cost[arc] for tree in trees for arc in self.arcs(tree)))
        return min(costs, default=None)
