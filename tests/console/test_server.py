import json
import ssl

import pytest
from prometheus_client.parser import text_string_to_metric_families

from lightgrove.controller import Client, Credentials
from lightgrove.model import Blocked, NotFound, Request
from lightgrove.testbed.emulated import settle
from lightgrove.testbed.processes import Server
from tests.certificates import OPERATOR_TOKEN, READER_TOKEN, make_certificates
from tests.console.deployment import HTML_NAME, NEWS, fetch
from tests.support import lightgrove

CUT = {"kind": "CUT", "target": "s-a"}


def metrics(deployment):
    answer = deployment.fetch("metrics", token=READER_TOKEN)
    assert answer.status == 200 and answer.headers["Content-Type"].startswith("text/plain")
    samples = [sample for family in text_string_to_metric_families(answer.text) for sample in family.samples]
    assert all(sample.name.startswith("lightgrove_") for sample in samples)
    return {(one.name.removeprefix("lightgrove_"), *one.labels.values()): one.value for one in samples}


def test_metrics_follow_the_network(deployment):
    before = metrics(deployment)
    plan = deployment.controller.create(NEWS, full=True).plan
    with pytest.raises(Blocked):
        deployment.controller.create(Request("s", (HTML_NAME,)))
    now = metrics(deployment)
    working, spare = 4 * len(plan.working), 4 * (len(plan.channels()) - len(plan.working))
    slots = [now["spectrum_slots", use] for use in ("working", "dedicated", "shared", "free")]
    assert slots == [working, spare, 0, 14 * 32 - working - spare]
    assert now["spectrum_fullest_fibre_ratio",] == 4 / 32
    assert (now["up",], now["sessions", "protected"], now["devices", "connected"]) == (1, 1, 6)
    for counter in (("blocked_requests_total", "NO_DISJOINT_PATH"), ("routing_seconds_count",)):
        assert now[counter] == before[counter] + 1
    assert ("blocked_requests_total", "OUT_OF_REACH") in now

    deployment.emulator.cut(link := plan.working[0].link)
    settle(deployment.controller, [link])
    after = metrics(deployment)
    assert (after["links", "down"], after["links", "up"]) == (1, 6)
    assert after["switchover_seconds_bucket", "+Inf"] == before["switchover_seconds_count",] + 1
    assert after["switchover_seconds_sum",] > before["switchover_seconds_sum",]


def test_a_preview_predicts_what_receivers_see(deployment):
    deployment.controller.create(NEWS)
    deployment.controller.create(Request("s", ("b", HTML_NAME), id="far", partial=True))
    for link, dark in (("s-a", 0), ("s-d", 0), ("spur", 1)):
        sessions = deployment.controller.preview(link).sessions
        deployment.emulator.cut(link)
        settle(deployment.controller, [link])
        losses = deployment.emulator.losses()
        assert sum(len(one.hit) for one in sessions) == losses.hit
        assert sum(len(one.exposed) for one in sessions) == losses.dark == dark
        deployment.emulator.repair(link)
        settle(deployment.controller, (), thoroughly=True)
    with pytest.raises(NotFound):
        deployment.controller.preview("nowhere")


@pytest.mark.parametrize("token", [None, "not-a-token-that-it-knows"])
def test_network_data_needs_a_token(deployment, token):
    asked = [("metrics", None), ("api/network", None), ("api/events", None), ("api/Inject", CUT)]
    asked += [("api/history?cursor=a.1", None)]
    for path, body in [*asked, ("api/GetSpectrum", {}), ("api/ListReceivers", {})]:
        assert deployment.fetch(path, body, token).status == 401, path
    assert not deployment.cut_links()
    assert deployment.fetch("", token=token).status == 200


def test_a_read_only_token_changes_nothing_even_in_an_emulator_without_tokens(deployment):
    deployment.controller.create(NEWS)
    assert deployment.fetch("api/GetSession", {"id": "news"}, READER_TOKEN).status == 200
    assert deployment.fetch("api/DeleteSession", {"id": "news"}, READER_TOKEN).status == 403
    assert deployment.fetch("api/RerouteSession", {"id": "news"}, READER_TOKEN).status == 403
    assert deployment.fetch("api/Inject", CUT, READER_TOKEN).status == 403
    assert deployment.lit("news") == {"a", "b"} and not deployment.cut_links()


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
def test_other_origins_and_hosts_are_refused(deployment, headers):
    assert deployment.fetch("api/Inject", CUT, headers=headers).status == 403
    assert deployment.fetch("metrics", headers=headers).status == 403
    assert not deployment.cut_links()


def test_its_own_host_names_and_links_to_it_are_allowed(deployment):
    for host in ("localhost:9", "[::1]:9", "console.test"):
        assert (
            deployment.fetch("api/GetStatus", {}, headers={"Host": host, "Origin": f"http://{host}"}).status
            == 200
        )
    page = deployment.fetch("", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    assert page.status == 200 and "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("api/GetSession", b"{", 400, "not understood"),
        ("api/GetSession", b"\xff\xfe\xfd", 400, "not understood"),
        ("api/GetSession", [], 400, "JSON object"),
        ("api/GetSession", {"name": "x"}, 400, "name"),
        ("api/GetSession", {"id": 5}, 400, "not understood"),
        ("api/GetSession", {"id": "x"}, 404, "'x'"),
        ("api/GetSesion", {}, 404, "did you mean 'GetSession'"),
        ("api/CreateSession", {"request": {"source": "s"}}, 400, "destination"),
        ("api/history?cursor=x", None, 400, "not the cursor"),
        ("server.py", None, 404, "no page"),
    ],
)
def test_bad_requests_are_explained(deployment, path, body, status, message):
    answer = deployment.fetch(path, body)
    assert answer.status == status and message in json.loads(answer.text)["error"]


def test_a_form_cannot_post(deployment):
    assert deployment.fetch("api/Inject", CUT, headers={"Content-Type": "text/plain"}).status == 400
    assert not deployment.cut_links()


def test_serve_applies_its_tls_and_tokens_to_its_console(tmp_path):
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
    ("arguments", "message"),
    [
        (("console", "--listen", "0.0.0.0:0"), "beyond loopback"),
        (("serve", "n6s9", "--listen", "127.0.0.1:0", "--web", "0.0.0.0:0"), "beyond loopback"),
        (("demo", "--web", "0.0.0.0:0"), "stays on loopback"),
        (("demo", "--web", "8080"), "HOST:PORT"),
    ],
)
def test_it_does_not_listen_beyond_loopback_without_access_control(arguments, message):
    assert message in lightgrove(*arguments, status=2, timeout=120).stderr


def test_a_port_in_use_is_named(deployment):
    address = deployment.url.split("/")[2]
    flags = ("--listen", address, "--controller", deployment.server.address)
    assert f"cannot listen on {address}" in lightgrove("console", *flags, status=2, timeout=120).stderr
