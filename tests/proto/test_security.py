"""TLS, mutual TLS and tokens, on both gRPC sides."""

import os

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from lightgrove.controller import Client, Credentials
from lightgrove.emulator import EmulatorClient
from lightgrove.model import Denied, InputError, Request, Unavailable
from lightgrove.proto.security import ServerSecurity, is_local
from lightgrove.testbed.processes import ANY_PORT, Server
from tests.certificates import OPERATOR_TOKEN, READER_TOKEN, make_certificates
from tests.controller.live import everyone, lit
from tests.support import lightgrove, lightgrove_json

REQUEST = Request("1", ("4", "6"), id="x")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("ours"))


def security(files):
    return "--tls-cert", files.server_cert, "--tls-key", files.server_key, "--tokens", files.tokens


def test_tokens_give_roles_on_the_controller_and_on_its_own_emulator(files, tmp_path, capfd):
    flags = (*ANY_PORT, "--state", tmp_path, "--log", "json", "--log-level", "debug", *security(files))
    with Server("serve", "n6s9", *flags) as server:

        def clients(token):
            credentials = Credentials(files.ca, token=token)
            return Client(server.address, credentials), EmulatorClient(server.info["emulator"], credentials)

        controller, emulator = clients(OPERATOR_TOKEN)
        controller.create(REQUEST)
        for token, complaint in (
            (None, "token is needed"),
            ("x" * 20, "not known"),
            (READER_TOKEN, "operator role"),
        ):
            others, faults = clients(token)
            with pytest.raises(Denied, match=complaint):
                others.delete("x")
            with pytest.raises(Denied, match=complaint):
                faults.cut("1-2")
        assert [info.id for info in others.sessions()] == ["x"]
        assert lit(faults) == everyone(REQUEST)
        assert not any(fibre.cut for fibre in emulator.fibres())
        with pytest.raises(Denied):
            next(clients(None)[0].events())
        with pytest.raises(Unavailable, match="TLS"):
            Client(server.address, Credentials(token=OPERATOR_TOKEN)).sessions()
        command = ("link", "cut", "1-2", "--controller", server.address, "--tls-ca", files.ca)
        assert lightgrove_json(*command, env={**os.environ, "LIGHTGROVE_TOKEN": OPERATOR_TOKEN})["links"] == [
            "1-2"
        ]
    log = capfd.readouterr().err
    assert '"text": "session x is protected"' in log
    assert OPERATOR_TOKEN not in log
    assert READER_TOKEN not in log


def test_mutual_tls_on_both_sides(files, tmp_path):
    strangers = make_certificates(tmp_path / "theirs")
    mutual = (*ANY_PORT, *security(files), "--tls-ca", files.ca)
    (token := tmp_path / "token").write_text(OPERATOR_TOKEN + "\n")
    with Server("emulator", "n6s9", *mutual) as devices:
        south = ("--devices", devices.address, "--devices-tls-ca", files.ca, "--state", tmp_path / "state")
        south += ("--devices-tls-cert", files.client_cert, "--devices-tls-key", files.client_key)
        assert "token is needed" in lightgrove("serve", "n6s9", *ANY_PORT, *south, status=2).stderr
        with Server("serve", "n6s9", *mutual, *south, "--devices-token-file", token) as server:
            ours = Credentials(files.ca, files.client_cert, files.client_key, OPERATOR_TOKEN)
            Client(server.address, ours).create(REQUEST)
            assert lit(EmulatorClient(devices.address, ours)) == everyone(REQUEST)
            for pair in ((None, None), (strangers.client_cert, strangers.client_key)):
                theirs = Credentials(files.ca, *pair, OPERATOR_TOKEN)
                with pytest.raises(Unavailable):
                    Client(server.address, theirs).sessions()
                with pytest.raises(Unavailable):
                    EmulatorClient(devices.address, theirs).cut("1-2")


@pytest.mark.parametrize("command", ["serve", "emulator"])
def test_listening_beyond_loopback_is_refused_without_protection(command):
    assert "--insecure" in lightgrove(command, "n6s9", "--listen", "0.0.0.0:0", status=2).stderr


def test_what_counts_as_protection():
    assert all(map(is_local, ["localhost:1", "127.0.0.2:1", "[::1]:1"]))
    for weak in (ServerSecurity(), ServerSecurity("cert", "key"), ServerSecurity(tokens="tokens")):
        with pytest.raises(InputError, match="beyond loopback"):
            weak.check("[::]:1")
    for enough in (
        ServerSecurity(insecure=True),
        ServerSecurity("cert", "key", tokens="tokens"),
        ServerSecurity("cert", "key", "ca"),
    ):
        assert enough.check("[::]:1") is None


@pytest.mark.parametrize("line", ["admin sesame-sesame-sesame", "operator sesame", "sesame-sesame-sesame"])
def test_a_wrong_tokens_file_is_named_but_never_quoted(tmp_path, line):
    (path := tmp_path / "tokens").write_text(f"# who may come in\n{line}\n")
    with pytest.raises(InputError, match="line 2") as error:
        ServerSecurity(tokens=str(path)).roles()
    assert "sesame" not in str(error.value)


def test_a_key_of_another_certificate_is_named(files):
    flags = ("--tls-cert", files.server_cert, "--tls-key", files.client_key)
    assert "its unencrypted key" in lightgrove("emulator", "n6s9", *ANY_PORT, *flags, status=2).stderr


def test_a_key_that_grpc_cannot_use_is_refused_by_server_and_client(tmp_path):
    keys = {"server": ed25519.Ed25519PrivateKey.generate(), "client": ec.generate_private_key(ec.SECP521R1())}
    files = make_certificates(tmp_path, **keys)
    done = lightgrove("emulator", "n6s9", *ANY_PORT, *security(files), status=2, timeout=120)
    assert "server_cert has a certificate whose key is Ed25519" in done.stderr
    with pytest.raises(InputError, match="client_cert has a certificate whose key is P-521"):
        Client("127.0.0.1:1", Credentials(files.ca, files.client_cert, files.client_key))
