"""Mutual TLS: a key and a certificate per service, in a folder of the service's name."""

import datetime
import os
from collections.abc import Collection
from pathlib import Path

import grpc
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from fiveshades.model._errors import InputError
from fiveshades.scenario._storage import replacing

_FILES = ("authority.pem", "key.pem", "certificate.pem")
_LIFETIME = datetime.timedelta(days=3650)
_PEM = serialization.Encoding.PEM


class Credentials:
    """One service's identity, and the authority that it trusts."""

    def __init__(self, folder: Path, name: str) -> None:
        try:
            authority, key, certificate = ((folder / name / file).read_bytes() for file in _FILES)
        except OSError as error:
            raise InputError(
                f"Cannot read {error.filename}: {error.strerror}. "
                f"Make the keys with `fiveshades credentials {folder}`."
            ) from error
        self.server = grpc.ssl_server_credentials([(key, certificate)], authority, True)
        self.client = grpc.ssl_channel_credentials(authority, key, certificate)


def _certificate(
    name: str, key: ec.EllipticCurvePrivateKey, authority_key: ec.EllipticCurvePrivateKey
) -> bytes:
    def subject(text: str) -> x509.Name:
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, text)])

    start = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=1)  # clocks differ
    builder = (
        x509.CertificateBuilder()
        .subject_name(subject(name))
        .issuer_name(subject("fiveshades"))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _LIFETIME)
        .add_extension(x509.BasicConstraints(key is authority_key, None), critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    )
    return builder.sign(authority_key, hashes.SHA256()).public_bytes(_PEM)


def _are_valid(folder: Path, names: Collection[str]) -> bool:
    soon = datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=30)
    try:
        (pem,) = {(folder / name / "authority.pem").read_bytes() for name in names}
        authority = x509.load_pem_x509_certificate(pem)
    except (OSError, ValueError):
        return False
    complete = all((folder / name / file).exists() for name in names for file in _FILES)
    return complete and authority.not_valid_after_utc > soon


def issue_credentials(folder: Path, names: Collection[str], owner: int | None = None) -> bool:
    """Issue all credentials anew, unless a valid set is there. Says whether it did.

    The authority's key is never stored, so nobody can add a service later.
    """
    if _are_valid(folder, names):
        return False
    authority_key = ec.generate_private_key(ec.SECP256R1())
    authority = _certificate("fiveshades", authority_key, authority_key)
    for name in names:
        key = ec.generate_private_key(ec.SECP256R1())
        secret = key.private_bytes(
            _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        contents = (authority, secret, _certificate(name, key, authority_key))
        # The authority comes last, so that an interrupted run is not taken for a valid set.
        for file, content in reversed(list(zip(_FILES, contents, strict=True))):
            with replacing(folder / name / file) as out:
                os.fchmod(out.fileno(), 0o600)
                if owner is not None:
                    os.fchown(out.fileno(), owner, owner)
                out.write(content)
    return True
