"""Our GSNR against GNPy's: against stored figures always, and against GNPy itself where it is installed."""

import csv
import json
import sys
from dataclasses import replace
from importlib.resources import files
from importlib.util import find_spec
from itertools import pairwise

import pytest

from lightgrove.algorithms import route
from lightgrove.algorithms.method import QUICK
from lightgrove.cli.main import main
from lightgrove.model import OPENROADM_MODES, Hop, Link, Network, Plan, Request, receiver_gsnr
from lightgrove.model.formats import BUNDLED, load_network, load_transceivers, save_network
from lightgrove.model.generators import random_demands
from lightgrove.model.line_system import LineSystem, design, judge
from tests.algorithms.usnet_cases import FULL
from tests.emulator.test_agreement import readings
from tests.support import DATA, network_of

needs_gnpy = pytest.mark.skipif(find_spec("gnpy") is None, reason="GNPy is not installed")


def example(name):
    return str(files("gnpy") / "example-data" / name)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)

    def command(line, status=0):
        assert main(line.split()) == status, capsys.readouterr()
        return capsys.readouterr()

    return command


def chain(lengths, outputs):
    """Each inner node also feeds leaves, to make up its outputs."""
    names, links, hops, parent = [f"n{index}" for index in range(len(lengths) + 1)], [], [], None
    for (tail, head), km in zip(pairwise(names), lengths, strict=True):
        for leaf in [f"{tail}/{index}" for index in range(1, outputs)] * (parent is not None):
            links.append(Link(tail, leaf, 1))
            hops.append(Hop(links[-1].id, tail, leaf, 0, parent, True))
        links.append(Link(tail, head, km))
        hops.append(Hop(links[-1].id, tail, head, 0, parent, head == names[-1]))
        parent = len(hops) - 1
    request = Request("n0", [hop.head for hop in hops if hop.drop], 100, "x", "none")
    return replace(Network.from_links(links), modes=OPENROADM_MODES), Plan(
        request, 4, "100G-QPSK", tuple(hops)
    )


@needs_gnpy
@pytest.mark.parametrize(
    "row", list(csv.reader((DATA / "cases" / "gsnr.csv").read_text().splitlines()))[1:], ids=str
)
def test_the_reference_chains(row):
    network, plan = chain(list(map(int, row[0].split())), int(row[1]))
    network, last = design(network, lines := LineSystem(network)), plan.working[-1].head
    (emulated,) = (one.gsnr_db for one in readings(network, plan, None, plan.working) if one.node == last)
    (judged,) = (one.gnpy_db for one in judge(network, lines, plan) if one.node == last)
    assert [receiver_gsnr(network, plan)[last], emulated, judged] == pytest.approx(
        [float(row[2])] * 3, abs=0.2
    )


@needs_gnpy
def test_our_walk_through_gnpys_elements_equals_its_own_propagation():
    from gnpy.core.elements import Transceiver
    from gnpy.tools.json_io import load_equipments_and_configs
    from gnpy.tools.json_io import load_network as load_gnpy
    from gnpy.tools.worker_utils import designed_network
    from gnpy.topology.request import compute_constrained_path, propagate

    source, equipment = example("meshTopologyExampleV2.json"), example("eqpt_config.json")
    library = load_equipments_and_configs(files("gnpy") / "example-data" / "eqpt_config.json", [], [])
    graph = load_gnpy(files("gnpy") / "example-data" / "meshTopologyExampleV2.json", library)
    ends = "trx Brest_KLA", "trx Vannes_KBE"
    graph, asked, _ = designed_network(library, graph, *ends, nodes_list=[ends[1]], loose_list=["STRICT"])
    propagate(path := compute_constrained_path(graph, asked), asked, library)
    assert isinstance(path[-1], Transceiver)
    network = load_network(source)
    network = replace(design(network, lines := LineSystem(network, source, equipment)), modes=OPENROADM_MODES)
    plan = route(network, Request("Brest_KLA", ["Vannes_KBE"], 100, protection="none"))
    assert [f"roadm {hop.head}" for hop in plan.working] == [
        one.uid for one in path if "roadm " in one.uid[:6]
    ][1:]
    assert judge(network, lines, plan)[0].gnpy_db == pytest.approx(path[-1].snr_01nm.min(), abs=0.01)


@needs_gnpy
@pytest.mark.parametrize("name", BUNDLED if FULL else ["n6s9"])
def test_the_bundled_figures_are_gnpys(name):
    network = load_network(name)
    assert design(network, LineSystem(network)).links == network.links


def test_every_bundled_link_has_its_figures():
    assert all(link.gsnr_db and link.split_osnr_db for name in BUNDLED for link in load_network(name).links)


@needs_gnpy
def test_the_bundled_modes_are_those_that_gnpy_ships():
    """By the bit rate in each name, since the library's own figure for 200G-16QAM is 100."""
    shipped = load_transceivers(example("eqpt_config_openroadm_ver5.json")).modes
    theirs = {(int(mode.name.split()[0]), mode.slots, mode.osnr_db) for mode in shipped}
    assert {(mode.gbps, mode.slots, mode.osnr_db) for mode in OPENROADM_MODES} <= theirs


@needs_gnpy
def test_protected_sessions_on_conus():
    network = load_network(source := example("CORONET_CONUS_Topology.json"))
    network = replace(design(network, lines := LineSystem(network, source)), modes=OPENROADM_MODES)
    network, judged = network.with_regenerators(network.highest_degree(30)), []
    for number, request in enumerate(random_demands(network, 100 if FULL else 3, (2, 4), 100, seed=2)):
        plan = route(
            network, replace(request, protection=("shared", "dedicated", "1+1")[number % 3]), options=QUICK
        )
        judged += judge(network, lines, plan)
    assert len(judged) > 30 and any(one.regenerator for one in judged)
    assert max(abs(one.gnpy_db - one.own_db) for one in judged) < 0.2
    assert min(one.gnpy_db - one.required_db for one in judged) >= 0


@needs_gnpy
def test_gnpy_passes_a_plan_for_the_designed_figures_and_fails_one_for_flattering_figures(run, tmp_path):
    (tmp_path / "t.csv").write_text("a,b,km\nA,B,400\nB,C,300\nC,A,300\n")
    run("topology design t.csv -o t.yaml")
    flags = "--transceivers openroadm"
    request = "--source A --to B,C --gbps 400 --json"
    (tmp_path / "p.json").write_text(run(f"route t.yaml {flags} {request}").out)
    assert "stored figures agree within 0.0" in run(f"verify t.yaml p.json {flags} --gnpy").out
    network = load_network(tmp_path / "t.yaml")
    save_network(
        replace(network, links=[replace(one, gsnr_db=35) for one in network.links]), tmp_path / "t.yaml"
    )
    (tmp_path / "p.json").write_text(run(f"route t.yaml {flags} {request}").out)
    run(f"verify t.yaml p.json {flags}")
    out, err = run(f"verify t.yaml p.json {flags} --gnpy --json", 1)
    assert "GNPy gives receiver B a GSNR of 2" in " ".join(
        one["detail"] for one in json.loads(out)["violations"]
    )
    assert "design it again" in err


@needs_gnpy
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_gnpys_own_files_are_designed_with_their_equipment_or_refused_by_name(run):
    sweden, equipment = (
        example("Sweden_OpenROADMv5_example_network.json"),
        example("eqpt_config_openroadm_ver5.json"),
    )
    run(f"topology design {sweden} --equipment {equipment} -o t.yaml")
    assert all(15 < link.gsnr_db < 35 for link in load_network("t.yaml").links)
    assert "is a Raman span" in run(f"topology design {example('raman_edfa_example_network.json')}", 2).err
    assert "no GNPy equipment file" in run(f"topology design n6s9 --equipment {sweden}", 2).err


def test_without_gnpy_routing_works_and_design_says_what_to_install(run, monkeypatch, tmp_path):
    for name in [name for name in sys.modules if name.startswith("gnpy.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "gnpy", None)
    assert "100G-QPSK" in run("route cost239 --transceivers openroadm --source 1 --to 9,11 --gbps 100").out
    save_network(network_of("a-b:80"), tmp_path / "t.yaml")
    assert 'pip install ".[gnpy]"' in run("topology design t.yaml -o out.yaml", 2).err
    assert not (tmp_path / "out.yaml").exists()
