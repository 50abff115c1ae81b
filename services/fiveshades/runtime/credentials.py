"""Mutual TLS: a key and a certificate per service, in a folder of the service's name."""

import datetime
from contextlib import suppress
from pathlib import Path

import grpc
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from fiveshades.basics import InputError

AUTHORITY = "authority.pem"
KEY = "key.pem"
CERTIFICATE = "certificate.pem"
FILES = (AUTHORITY, KEY, CERTIFICATE)
_CRYPTOGRAPHY_ERRORS = (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm)


def is_key_of(key: bytes, certificate: bytes) -> bool:
    """Return whether a certificate was issued for a private key. Both are in PEM form."""
    with suppress(*_CRYPTOGRAPHY_ERRORS):
        public = x509.load_pem_x509_certificate(certificate).public_key()
        return load_pem_private_key(key, None).public_key() == public
    return False


def _has_signed(authority: x509.Certificate, certificate: x509.Certificate) -> bool:
    """Return whether an authority has directly issued a certificate."""
    with suppress(*_CRYPTOGRAPHY_ERRORS):
        certificate.verify_directly_issued_by(authority)
        return True
    return False


def find_flaw(name: str, files: dict[str, bytes], days_left: int = 0) -> str | None:
    """Return why peers would not accept a service with these files, or None if they would.

    `files` maps each of `FILES` to its content. They must stay valid for `days_left` more days.
    """
    certificates = []
    for file in (AUTHORITY, CERTIFICATE):
        try:
            certificates.append(x509.load_pem_x509_certificates(files[file]))
        except ValueError:
            return f"{file} holds no certificate"
    authorities, chain = certificates
    if not is_key_of(files[KEY], files[CERTIFICATE]):
        return f"{KEY} is not the key of {CERTIFICATE}"
    if not any(_has_signed(authority, link) for authority in authorities for link in chain):
        return f"{CERTIFICATE} is from another authority than {AUTHORITY}"
    certificate = chain[0]
    common_names = certificate.subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)
    owners = [attribute.value for attribute in common_names]
    if name not in owners:
        return f"{CERTIFICATE} is that of {' '.join(map(str, owners)) or 'no service'}"
    authority_expiry = max(authority.not_valid_after_utc for authority in authorities)
    expiry = min(certificate.not_valid_after_utc, authority_expiry)
    if expiry < datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=days_left):
        return f"their time ends on {expiry:%Y-%m-%d}"
    return None


class Credentials:
    """One service's TLS identity and the authority that it trusts, in gRPC's form."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder / name
        command = f"`fiveshades credentials {folder}`"
        try:
            self._files = self._read()
        except PermissionError as error:
            raise InputError(
                f"Cannot read {error.filename}: {error.strerror}. Give it to the service's user."
            ) from error
        except OSError as error:
            raise InputError(
                f"Cannot read {error.filename}: {error.strerror}. Make the keys with {command}."
            ) from error
        if reason := find_flaw(name, self._files):
            raise InputError(
                f"The keys in {self._folder} are of no use: {reason}. Copy that folder again from "
                f"the broker's host, or make new keys for all services with {command}."
            )
        authority, key, certificate = self._files.values()
        self.server = grpc.ssl_server_credentials(
            [(key, certificate)], authority, require_client_auth=True
        )
        self.client = grpc.ssl_channel_credentials(authority, key, certificate)

    def _read(self) -> dict[str, bytes]:
        return {file: (self._folder / file).read_bytes() for file in FILES}

    def are_replaced(self) -> bool:
        """Return whether the folder now holds other keys, which a restart would load."""
        with suppress(OSError):
            return self._read() != self._files
        return False
