"""A certificate is refused, by its type of key, exactly if gRPC makes no connection with it."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

import grpc
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, rsa

from lightgrove.model import InputError
from lightgrove.proto.certificates import check_for_grpc
from tests.certificates import make_certificates

CURVES = {
    "P-192": ec.SECP192R1,
    "P-224": ec.SECP224R1,
    "P-256": ec.SECP256R1,
    "P-384": ec.SECP384R1,
    "P-521": ec.SECP521R1,
    "secp256k1": ec.SECP256K1,
    "brainpoolP256r1": ec.BrainpoolP256R1,
}
KEYS = {
    "RSA": cache(partial(rsa.generate_private_key, 65537, 2048)),
    "Ed25519": ed25519.Ed25519PrivateKey.generate,
    "Ed448": ed448.Ed448PrivateKey.generate,
    **{name: partial(ec.generate_private_key, curve()) for name, curve in CURVES.items()},
}


def connects(files):
    pem = {name: Path(path).read_bytes() for name, path in vars(files).items()}
    server = grpc.server(ThreadPoolExecutor(1))
    ours = grpc.ssl_server_credentials([(pem["server_key"], pem["server_cert"])], pem["ca"], True)
    theirs = grpc.ssl_channel_credentials(pem["ca"], pem["client_key"], pem["client_cert"])
    try:
        port = server.add_secure_port("127.0.0.1:0", ours)
    except RuntimeError:
        return False
    server.start()
    with grpc.secure_channel(f"127.0.0.1:{port}", theirs, [("grpc.enable_http_proxy", 0)]) as channel:
        code = channel.unary_unary("/no/Method").future(b"").code()
    server.stop(None).wait()
    return code is grpc.StatusCode.UNIMPLEMENTED


@pytest.mark.parametrize("holder", ["server", "client", "ca"])
@pytest.mark.parametrize("key", KEYS)
def test_what_is_refused_is_what_grpc_cannot_use(tmp_path, holder, key):
    files = make_certificates(tmp_path, **{holder: KEYS[key]()})
    check = partial(check_for_grpc, files.ca, files.client_cert if holder == "client" else files.server_cert)
    if connects(files):
        check()
    else:
        with pytest.raises(InputError, match=f"/{holder}.* whose key is {key}, which gRPC's TLS cannot use"):
            check()


def test_chains_and_bundles(tmp_path):
    ours = make_certificates(tmp_path / "ours", ca=KEYS["P-521"]())
    other = make_certificates(tmp_path / "other", ca=KEYS["Ed448"]())

    def joined(*paths):
        (path := tmp_path / "joined").write_bytes(
            b"a comment\n".join(Path(each).read_bytes() for each in paths)
        )
        return str(path)

    check_for_grpc(joined(other.ca, ours.ca), None)
    check_for_grpc(None, joined(ours.server_key, ours.server_cert, ours.ca))
    with pytest.raises(InputError, match="Ed448"):
        check_for_grpc(None, joined(other.server_cert, other.ca))


def test_a_damaged_file_is_left_to_the_tls_library(tmp_path):
    path = Path(make_certificates(tmp_path).server_cert)
    first, *lines, last = path.read_text().splitlines()
    for count in range(len(lines)):
        path.write_text("\n".join([first, *lines[:count], "A" * (count % 2), last]))
        check_for_grpc(str(path), str(path))
