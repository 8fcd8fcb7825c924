"""Which certificates gRPC's TLS can use. With any other it gives no reason, and no connection is made."""

import base64
import re
from collections.abc import Iterator

from lightgrove.model import InputError

from .security import read_secret

_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----(.*?)-----END CERTIFICATE-----", re.DOTALL)
_VERSION_TAG, _OID_TAG = 0xA0, 0x06
# Object identifiers are written as the hexadecimal of their DER contents.
_ELLIPTIC_CURVE = "2a8648ce3d0201"
_KEY_TYPES = {
    "2a864886f70d010101": "RSA",
    "2a864886f70d01010a": "RSA-PSS",
    "2a8648ce380401": "DSA",
    "2b6570": "Ed25519",
    "2b6571": "Ed448",
    "2a8648ce3d030101": "P-192",
    "2b81040021": "P-224",
    "2a8648ce3d030107": "P-256",
    "2b81040022": "P-384",
    "2b81040023": "P-521",
    "2b8104000a": "secp256k1",
    "2b2403030208010107": "brainpoolP256r1",
    "2b240303020801010b": "brainpoolP384r1",
    "2b240303020801010d": "brainpoolP512r1",
}
_IN_HANDSHAKES = ("RSA", "P-256", "P-384")
_IN_ISSUERS = (*_IN_HANDSHAKES, "P-224", "P-521", "Ed25519")


def check_for_grpc(ca: str | None, cert: str | None) -> None:
    """Raise InputError, naming the file and its type of key, if gRPC could make no connection with it.

    A file that holds no readable certificate is left for the TLS library to report.
    """
    for place, name in enumerate(_key_types(cert) if cert else ()):
        if name not in (_IN_ISSUERS if place else _IN_HANDSHAKES):
            raise _unusable(cert, name)
    # In a bundle of authorities, the one that the peer needs may be any.
    if ca and (trusted := _key_types(ca)) and not set(trusted).intersection(_IN_ISSUERS):
        raise _unusable(ca, trusted[0])


def _unusable(path: str | None, key_type: str) -> InputError:
    return InputError(
        f"{path} has a certificate whose key is {key_type}, which gRPC's TLS cannot use; "
        "make one with an RSA, P-256 or P-384 key"
    )


def _key_types(path: str) -> list[str]:
    try:
        return [_key_type(base64.b64decode(text)) for text in _PEM.findall(read_secret(path))]
    except (ValueError, IndexError):
        return []


def _key_type(certificate: bytes) -> str:
    """From the algorithm of its subjectPublicKeyInfo, which RFC 5280 puts sixth after the optional version."""
    fields = [content for tag, content in _elements(_first(_first(certificate))) if tag != _VERSION_TAG]
    algorithm, *parameters = (
        content.hex() for tag, content in _elements(_first(fields[5])) if tag == _OID_TAG
    )
    if algorithm != _ELLIPTIC_CURVE:
        return _KEY_TYPES.get(algorithm, "of an unknown type")
    if not parameters:
        return "on a curve with explicit parameters"
    return _KEY_TYPES.get(parameters[0], "on an unknown curve")


def _first(der: bytes) -> bytes:
    (_, content), *_ = _elements(der)
    return content


def _elements(der: bytes) -> Iterator[tuple[int, bytes]]:
    """The tag and the contents of each element in turn."""
    while der:
        tag, length, start = der[0], der[1], 2
        if length & 0x80:  # the number of bytes that hold the length
            start += length & 0x7F
            length = int.from_bytes(der[2:start])
        if start + length > len(der):
            raise ValueError("truncated")
        yield tag, der[start : start + length]
        der = der[start + length :]
