"""Mutual TLS: a key and a certificate per service, in a folder of the service's name."""

import datetime
from contextlib import suppress
from pathlib import Path

import grpc
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from fiveshades.basics import InputError

AUTHORITY, KEY, CERTIFICATE = FILES = ("authority.pem", "key.pem", "certificate.pem")
UNUSABLE = (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm)


def is_key_of(key: bytes, certificate: bytes) -> bool:
    """Whether the certificate was made for this key."""
    with suppress(*UNUSABLE):
        public = x509.load_pem_x509_certificate(certificate).public_key()
        return load_pem_private_key(key, None).public_key() == public
    return False


def _signed(authority: x509.Certificate, certificate: x509.Certificate) -> bool:
    with suppress(*UNUSABLE):
        certificate.verify_directly_issued_by(authority)
        return True
    return False


def flaw(name: str, files: dict[str, bytes], days_left: int = 0) -> str | None:
    """Why peers would not accept a service with these files, if they would not."""
    certificates = []
    for file in (AUTHORITY, CERTIFICATE):
        try:
            certificates.append(x509.load_pem_x509_certificates(files[file]))
        except ValueError:
            return f"{file} holds no certificate"
    authorities, chain = certificates
    if not is_key_of(files[KEY], files[CERTIFICATE]):
        return f"{KEY} is not the key of {CERTIFICATE}"
    if not any(_signed(authority, link) for authority in authorities for link in chain):
        return f"{CERTIFICATE} is from another authority than {AUTHORITY}"
    owners = [a.value for a in chain[0].subject.get_attributes_for_oid(x509.NameOID.COMMON_NAME)]
    if name not in owners:
        return f"{CERTIFICATE} is that of {' '.join(map(str, owners)) or 'no service'}"
    end = min(chain[0].not_valid_after_utc, max(a.not_valid_after_utc for a in authorities))
    if end < datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=days_left):
        return f"their time ends on {end:%Y-%m-%d}"
    return None


class Credentials:
    """One service's identity, and the authority that it trusts."""

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder / name
        mend = f"`fiveshades credentials {folder}`"
        try:
            self._files = self._read()
        except PermissionError as error:
            raise InputError(
                f"Cannot read {error.filename}: {error.strerror}. Give it to the service's user."
            ) from error
        except OSError as error:
            raise InputError(
                f"Cannot read {error.filename}: {error.strerror}. Make the keys with {mend}."
            ) from error
        if reason := flaw(name, self._files):
            raise InputError(
                f"The keys in {self._folder} are of no use: {reason}. Copy that folder again from "
                f"the broker's host, or make new keys for all services with {mend}."
            )
        authority, key, certificate = self._files.values()
        self.server = grpc.ssl_server_credentials([(key, certificate)], authority, True)
        self.client = grpc.ssl_channel_credentials(authority, key, certificate)

    def _read(self) -> dict[str, bytes]:
        return {file: (self._folder / file).read_bytes() for file in FILES}

    def are_replaced(self) -> bool:
        """Whether the folder has other keys by now, which a restart would take."""
        with suppress(OSError):
            return self._read() != self._files
        return False
