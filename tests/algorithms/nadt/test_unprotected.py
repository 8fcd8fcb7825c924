"""Unprotected trees: the heuristics, their channels, and their use of limited spectrum."""

import csv
from dataclasses import replace
from statistics import fmean

import networkx as nx
import pytest

from lightgrove.algorithms import Problem, admit, route
from lightgrove.model import Blocked, Book, Link, Network, Reason, Request, Unsupported
from lightgrove.model.book import Use
from lightgrove.model.formats import load_steiner
from lightgrove.model.grid import slot_mask
from tests.support import SHARED, needs_shared, network_of

TREES = ("mph", "mus", "msh", "msth")


def to(destinations, **fields):
    return Request("s", destinations.split(), protection="none", **fields)


def lit(plan):
    return sorted((hop.tail, hop.head, hop.slot) for hop in plan.working)


def loaded(network, **free):
    """A book that leaves only these wavelengths on a fibre: s_a=[1] is slots 4 to 7 from s to a."""
    book, uses = Book(network), {}
    for fibre in network.fibres:
        if (wavelengths := free.get(f"{fibre.tail}_{fibre.head}")) is not None:
            left = sum(slot_mask(4 * wavelength, 4) for wavelength in wavelengths)
            uses[fibre.number] = Use(slot_mask(0, network.grid.slots) & ~left)
    book.enter(("others", ""), uses)
    return book


def test_mus_takes_splitters_first_and_mph_the_nearest():
    network = network_of("s-a:4 s-m:5 m-a:2", doc="a")
    assert [route(network, to("a m"), name).route_cost for name in TREES] == [9, 7, 7, 7]


def test_msh_rejoins_earlier_destinations_through_a_new_splitter():
    network = network_of("s-a:4 s-m:3 m-a:2 m-b:2", doc="a b")
    assert route(network, to("a b"), "mus").route_cost == 9
    assert lit(route(network, to("a b"), "msh")) == [("m", "a", 0), ("m", "b", 0), ("s", "m", 0)]


@pytest.mark.parametrize("name", TREES)
def test_a_fibre_used_twice_takes_two_channels_and_costs_twice(name):
    plan = route(network_of("s-a:5 a-b:1", doc="a b"), to("a b"), name)
    onward, *first = lit(plan)
    assert onward[:2] == ("a", "b") and first == [("s", "a", 0), ("s", "a", 4)]
    assert plan.route_cost == 11 and isinstance(plan.route_cost, int)


@pytest.mark.parametrize("name", TREES)
def test_dac_nodes_drop_in_passing_and_pass_light_on_once(name):
    assert route(network_of("s-a:5 a-b:1", dac="a b"), to("a b"), name).route_cost == 6
    network = network_of("s-a:5 a>b:1 a>c:1", dac="a b c")
    assert route(network, to("a b c"), name).cost(network) == 12


def test_without_a_converter_the_second_channel_comes_from_the_source():
    links = "s-m:10 m-x:3 x-a:1 x-b:1"
    converting, plain = network_of(links, converters="m", doc="x a b"), network_of(links, doc="x a b")
    assert route(converting, to("a b"), "mus").cost(converting) == 18
    plan = route(plain, to("a b"), "mus")
    assert (plan.route_cost, plan.cost(plain)) == (18, 28)


def test_channels_change_only_at_converters():
    free = {"s_m": [1], "m_a": [2]}
    plan = admit(Problem(to("a"), loaded(network_of("s-m m-a", converters="m"), **free)), "msh")
    assert lit(plan) == [("m", "a", 8), ("s", "m", 4)]
    with pytest.raises(Blocked, match="NO_SPECTRUM"):
        admit(Problem(to("a"), loaded(network_of("s-m m-a"), **free)), "msh")


@pytest.mark.parametrize("name", TREES)
def test_trees_go_round_a_lack_of_channels(name):
    broken = loaded(network_of("s-m m-a s-a:9"), s_m=[1], m_a=[2], s_a=[3])
    assert lit(admit(Problem(to("a"), broken), name)) == [("s", "a", 12)]
    one_wavelength = network_of("s-a:5 a-b:1 s-b:9", slots=4, doc="a b")
    assert lit(route(one_wavelength, to("a b"), name)) == [("s", "a", 0), ("s", "b", 0)]


def test_too_few_channels_for_the_branches_is_named():
    with pytest.raises(Blocked) as caught:
        route(network_of("s-a a-b", slots=4, doc="a b"), to("a b"), "msth")
    assert caught.value.reason is Reason.NO_SPECTRUM


def test_an_elastic_tree_leaves_a_cheap_path_that_is_out_of_reach():
    links = [Link("s", "m", 800, 1), Link("s", "x", 100, 2), Link("x", "m", 100, 2), Link("m", "a", 500, 1)]
    plan = route(Network.from_links(links), to("a", gbps=75), "mph")
    assert (plan.modulation, plan.width, plan.route_cost) == ("8QAM", 2, 5)


@pytest.mark.parametrize("name", TREES)
def test_one_way_links_and_unreachable_destinations(name):
    network = network_of("a>s s>b:7 b>a:7 c>a")
    assert route(network, to("a"), name).route_cost == 14
    with pytest.raises(Blocked, match=r"NO_PATH.*destination c"):
        route(network, to("a c"), name)


def test_a_plain_tree_refuses_protection_and_names_a_method_that_gives_it():
    with pytest.raises(Unsupported, match="grove"):
        route(network_of("s-a a-b b-s"), replace(to("a"), protection="dedicated"), "mph")


@needs_shared
def test_msth_is_no_worse_than_networkx_on_steinlib_b():
    ratios = {"msth": [], "kou": [], "mehlhorn": []}
    for row in csv.DictReader((SHARED / "steiner/optima.csv").read_text().splitlines()):
        if row["file"].startswith("b"):
            network, (source, *others) = load_steiner(SHARED / "steiner" / row["file"])
            plan = route(network, Request(source, others, protection="none"), "msth")
            ratios["msth"].append(plan.cost(network) / int(row["optimum"]))
            graph = nx.Graph((link.a, link.b, {"weight": link.cost}) for link in network.links)
            for method in ("kou", "mehlhorn"):
                tree = nx.approximation.steiner_tree(graph, [source, *others], method=method)
                ratios[method].append(tree.size("weight") / int(row["optimum"]))
    for method, found in ratios.items():
        print(f"{method}: {fmean(found) - 1:.2%} above the optimum, {found.count(1)} optimal")
    assert len(ratios["msth"]) == 18 and min(ratios["msth"]) >= 1
    assert fmean(ratios["msth"]) <= min(fmean(ratios["kou"]), fmean(ratios["mehlhorn"]))
