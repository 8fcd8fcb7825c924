import json
import ssl

import pytest
from prometheus_client.parser import text_string_to_metric_families

from lightgrove.controller import Client, Credentials
from lightgrove.model import Blocked, NotFound, Request
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import Server
from tests.certificates import OPERATOR_TOKEN, READER_TOKEN, make_certificates
from tests.console.site import MARKUP, NEWS, fetch
from tests.support import lightgrove

CUT = {"kind": "CUT", "target": "s-a"}


def metrics(site):
    answer = site.fetch("metrics", token=READER_TOKEN)
    assert answer.status == 200 and answer.headers["Content-Type"].startswith("text/plain")
    samples = [sample for family in text_string_to_metric_families(answer.text) for sample in family.samples]
    assert all(sample.name.startswith("lightgrove_") for sample in samples)
    return {(one.name.removeprefix("lightgrove_"), *one.labels.values()): one.value for one in samples}


def test_metrics_follow_the_network(site):
    before = metrics(site)
    plan = site.controller.create(NEWS, full=True).plan
    with pytest.raises(Blocked):
        site.controller.create(Request("s", (MARKUP,)))
    now = metrics(site)
    working, spare = 4 * len(plan.working), 4 * (len(plan.channels()) - len(plan.working))
    slots = [now["spectrum_slots", use] for use in ("working", "dedicated", "shared", "free")]
    assert slots == [working, spare, 0, 14 * 32 - working - spare]
    assert now["spectrum_fullest_fibre_ratio",] == 4 / 32
    assert (now["up",], now["sessions", "protected"], now["devices", "connected"]) == (1, 1, 6)
    for counter in (("blocked_requests_total", "NO_DISJOINT_PATH"), ("routing_seconds_count",)):
        assert now[counter] == before[counter] + 1
    assert ("blocked_requests_total", "OUT_OF_REACH") in now

    site.emulator.cut(link := plan.working[0].link)
    settle(site.controller, [link])
    after = metrics(site)
    assert (after["links", "down"], after["links", "up"]) == (1, 6)
    assert after["switchover_seconds_bucket", "+Inf"] == before["switchover_seconds_count",] + 1
    assert after["switchover_seconds_sum",] > before["switchover_seconds_sum",]


def test_a_preview_foretells_what_receivers_see(site):
    site.controller.create(NEWS)
    site.controller.create(Request("s", ("b", MARKUP), id="far", partial=True))
    for link, dark in (("s-a", 0), ("s-d", 0), ("spur", 1)):
        sessions = site.controller.preview(link).sessions
        site.emulator.cut(link)
        settle(site.controller, [link])
        losses = site.emulator.losses()
        assert sum(len(one.hit) for one in sessions) == losses.hit
        assert sum(len(one.exposed) for one in sessions) == losses.dark == dark
        site.emulator.repair(link)
        settle(site.controller, (), thoroughly=True)
    with pytest.raises(NotFound):
        site.controller.preview("nowhere")


@pytest.mark.parametrize("token", [None, "not-a-token-that-it-knows"])
def test_nothing_of_the_network_is_told_without_a_token(site, token):
    asked = [("metrics", None), ("api/network", None), ("api/events", None), ("api/Inject", CUT)]
    for path, body in [*asked, ("api/GetSpectrum", {}), ("api/ListReceivers", {})]:
        assert site.fetch(path, body, token).status == 401, path
    assert not site.cut_links()
    assert site.fetch("", token=token).status == 200


def test_a_reader_changes_nothing_even_in_an_emulator_without_tokens(site):
    site.controller.create(NEWS)
    assert site.fetch("api/GetSession", {"id": "news"}, READER_TOKEN).status == 200
    assert site.fetch("api/DeleteSession", {"id": "news"}, READER_TOKEN).status == 403
    assert site.fetch("api/Inject", CUT, READER_TOKEN).status == 403
    assert site.lit("news") == {"a", "b"} and not site.cut_links()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.test"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "navigate"},
        {"Host": "elsewhere.test", "Origin": "http://elsewhere.test"},
        {"Host": "127.0.0.1.elsewhere.test"},
        {"Host": "["},
    ],
    ids=str,
)
def test_other_origins_and_hosts_are_refused(site, headers):
    assert site.fetch("api/Inject", CUT, headers=headers).status == 403
    assert site.fetch("metrics", headers=headers).status == 403
    assert not site.cut_links()


def test_its_own_names_and_links_to_it_are_welcome(site):
    for host in ("localhost:9", "[::1]:9", "console.test"):
        assert (
            site.fetch("api/GetStatus", {}, headers={"Host": host, "Origin": f"http://{host}"}).status == 200
        )
    page = site.fetch("", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    assert page.status == 200 and "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("api/GetSession", b"{", 400, "not understood"),
        ("api/GetSession", b"\xff\xfe\xfd", 400, "not understood"),
        ("api/GetSession", [], 400, "JSON object"),
        ("api/GetSession", {"name": "x"}, 400, "name"),
        ("api/GetSession", {"id": 5}, 400, "not understood"),
        ("api/GetSession", {"id": "x"}, 404, "'x'"),
        ("api/GetSesion", {}, 404, "did you mean 'GetSession'"),
        ("api/CreateSession", {"request": {"source": "s"}}, 400, "destination"),
        ("server.py", None, 404, "no page"),
    ],
)
def test_bad_requests_are_explained(site, path, body, status, words):
    answer = site.fetch(path, body)
    assert answer.status == status and words in json.loads(answer.text)["error"]


def test_a_form_cannot_post(site):
    assert site.fetch("api/Inject", CUT, headers={"Content-Type": "text/plain"}).status == 400
    assert not site.cut_links()


def test_serve_guards_its_console_as_it_guards_itself(tmp_path):
    files = make_certificates(tmp_path / "tls")
    security = ("--tls-cert", files.server_cert, "--tls-key", files.server_key, "--tls-ca", files.ca)
    flags = ("--listen", "127.0.0.1:0", "--web", "127.0.0.1:0", "--state", tmp_path, "--tokens", files.tokens)
    anonymous, known = (ssl.create_default_context(cafile=files.ca) for _ in range(2))
    known.load_cert_chain(files.client_cert, files.client_key)
    credentials = Credentials(files.ca, files.client_cert, files.client_key, OPERATOR_TOKEN)
    with Server("serve", "n6s9", *security, *flags) as server, Client(server.address, credentials) as client:
        url, link = server.info["web"], client.topology().links[0].id
        cut = {"kind": "CUT", "target": link}
        assert url.startswith("https://")
        with pytest.raises(OSError):
            fetch(url + "metrics", token=OPERATOR_TOKEN, tls=anonymous)
        assert fetch(url + "metrics", tls=known).status == 401
        assert "lightgrove_up 1" in fetch(url + "metrics", token=READER_TOKEN, tls=known).text
        assert fetch(url + "api/Inject", cut, READER_TOKEN, tls=known).status == 403
        assert fetch(url + "api/Inject", cut, OPERATOR_TOKEN, tls=known).status == 200
        settle(client, [link], seconds=60)
    with pytest.raises(OSError):
        fetch(url, tls=known)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("console", "--listen", "0.0.0.0:0"), "beyond loopback"),
        (("serve", "n6s9", "--listen", "127.0.0.1:0", "--web", "0.0.0.0:0"), "beyond loopback"),
        (("demo", "--web", "0.0.0.0:0"), "stays on loopback"),
        (("demo", "--web", "8080"), "HOST:PORT"),
    ],
)
def test_it_does_not_start_unguarded(arguments, words):
    assert words in lightgrove(*arguments, status=2, timeout=120).stderr


def test_a_port_in_use_is_named(site):
    address = site.url.split("/")[2]
    flags = ("--listen", address, "--controller", site.server.address)
    assert f"cannot listen on {address}" in lightgrove("console", *flags, status=2, timeout=120).stderr
