"""A throwaway certificate authority for TLS tests."""

import datetime
import ipaddress
from types import SimpleNamespace

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519

OPERATOR_TOKEN = "operator-token-0123456789"
READER_TOKEN = "read-only-token-0123456789"


def make_certificates(folder, **chosen):
    """Paths, as text: ca, server_cert, server_key, client_cert, client_key, and tokens (a tokens file).

    The private keys of `ca`, `server` and `client` may be chosen. The others are on P-256.
    """
    folder.mkdir(parents=True, exist_ok=True)
    now = datetime.datetime.now(datetime.UTC)
    keys = {name: ec.generate_private_key(ec.SECP256R1()) for name in ("ca", "server", "client")} | chosen
    digest = (
        None if isinstance(keys["ca"], ed25519.Ed25519PrivateKey | ed448.Ed448PrivateKey) else hashes.SHA256()
    )
    names = {
        name: x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"{name} {folder.name}")])
        for name in keys
    }
    hosts = x509.SubjectAlternativeName(
        [x509.DNSName("localhost"), x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]
    )
    paths = {}
    for name, key in keys.items():
        is_ca = name == "ca"
        usage = x509.KeyUsage(True, False, False, False, False, is_ca, is_ca, False, False)
        certificate = (
            x509.CertificateBuilder(names["ca"], names[name], key.public_key(), x509.random_serial_number())
            .not_valid_before(now - datetime.timedelta(days=1))
            .not_valid_after(now + datetime.timedelta(days=1))
            .add_extension(x509.BasicConstraints(is_ca, None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
            .add_extension(
                x509.AuthorityKeyIdentifier.from_issuer_public_key(keys["ca"].public_key()), critical=False
            )
            .add_extension(hosts, critical=False)
            .sign(keys["ca"], digest)
        )
        pem = serialization.Encoding.PEM
        paths["ca" if is_ca else f"{name}_cert"] = certificate.public_bytes(pem)
        paths[f"{name}_key"] = key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
    paths["tokens"] = f"operator {OPERATOR_TOKEN}\nread-only {READER_TOKEN}\n".encode()
    for name, content in paths.items():
        (folder / name).write_bytes(content)
    return SimpleNamespace(**{name: str(folder / name) for name in paths})
