"""The issuing of the services' TLS keys. It replaces neither valid keys nor the user's files."""

import datetime
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from fiveshades.basics import InputError
from fiveshades.runtime.credentials import AUTHORITY, CERTIFICATE, FILES, KEY, find_flaw, is_key_of
from fiveshades.storage import replacing

_ISSUER = "fiveshades"
_LIFETIME = datetime.timedelta(days=3650)
_RENEWAL_DAYS = 30
_PEM = serialization.Encoding.PEM


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def _issue_certificate(
    name: str, key: ec.EllipticCurvePrivateKey, authority_key: ec.EllipticCurvePrivateKey
) -> bytes:
    """Return a PEM certificate for a name and its key, signed by the authority."""
    start = datetime.datetime.now(datetime.UTC) - datetime.timedelta(days=1)  # clocks differ
    builder = (
        x509.CertificateBuilder()
        .subject_name(_subject(name))
        .issuer_name(_subject(_ISSUER))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(start)
        .not_valid_after(start + _LIFETIME)
        .add_extension(x509.BasicConstraints(key is authority_key, None), critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    )
    return builder.sign(authority_key, hashes.SHA256()).public_bytes(_PEM)


def _was_issued_here(pem: bytes) -> bool:
    """Return whether a file holds exactly one certificate, in the form that this module issues."""
    with suppress(ValueError):
        certificate = x509.load_pem_x509_certificate(pem)
        extension_types = [type(extension.value) for extension in certificate.extensions]
        return (
            certificate.issuer == _subject(_ISSUER)
            and extension_types == [x509.BasicConstraints, x509.SubjectAlternativeName]
            and certificate.public_bytes(_PEM) == pem
        )
    return False


def _replace_files(folder: Path, files: dict[str, bytes], owner: int | None) -> None:
    """Replace one service's files, and give them to the user id `owner` if there is one.

    Only its certificate shows that a key was issued here. So the key is deleted before its
    certificate and written after it, and a kill in between leaves no key of unknown origin.
    """
    for file in (KEY, CERTIFICATE, AUTHORITY):
        with suppress(OSError):  # writing it will say why
            (folder / file).unlink()
    for file, content in files.items():
        with replacing(folder / file) as out:
            os.fchmod(out.fileno(), 0o600)
            if owner is not None:
                os.fchown(out.fileno(), owner, owner)
            out.write(content)


class KeyFolder:
    """A folder with the keys of the named services, as read when this object was made."""

    def __init__(self, folder: Path, names: Collection[str]) -> None:
        self._folder = folder
        self._files_by_service: dict[str, dict[str, bytes]] = {name: {} for name in names}
        self.unreadable: dict[Path, OSError] = {}
        for name, files in self._files_by_service.items():
            for file in FILES:
                try:
                    files[file] = (folder / name / file).read_bytes()
                except FileNotFoundError:
                    pass
                except OSError as error:
                    self.unreadable[folder / name / file] = error
        self.has_keys = any(self._files_by_service.values())

    def renewal_reason(self) -> str | None:
        """Return why the services need new keys, or None if they do not.

        A file that exists but cannot be read is no reason.
        """
        for name, files in self._files_by_service.items():
            for file in FILES:
                if not os.path.isfile(self._folder / name / file):  # noqa: PTH113 (never raises)
                    return f"{name} has no {file}"
            if len(files) == len(FILES) and (reason := find_flaw(name, files, _RENEWAL_DAYS)):
                return f"the keys of {name} are of no use: {reason}"
        authorities = {
            files[AUTHORITY] for files in self._files_by_service.values() if AUTHORITY in files
        }
        if len(authorities) > 1:
            return "the services trust different authorities"
        return None

    def foreign(self) -> list[Path]:
        """Return the files that new keys would replace, and that were not issued here."""
        paths = []
        for name, files in self._files_by_service.items():
            ours = {file for file in files if _was_issued_here(files[file]) or not files[file]}
            if CERTIFICATE in ours and is_key_of(files.get(KEY, b""), files[CERTIFICATE]):
                ours.add(KEY)
            for file in FILES:
                path = self._folder / name / file
                if (file in files and file not in ours) or os.path.islink(path):  # noqa: PTH114
                    paths.append(path)
        return paths

    def issue(self, owner: int | None = None, force: bool = False) -> str | None:
        """Issue all keys anew and return why, or return None if a valid set is there.

        The authority's key is never stored, so nobody can add a service later.
        """
        reason = self.renewal_reason()
        if reason is None:
            return None
        if self.unreadable:
            path, error = next(iter(self.unreadable.items()))
            raise InputError(
                f"Cannot read {path}: {error.strerror}. So no key was replaced: run this as a "
                "user who can read them, or give another folder."
            )
        if not force and (foreign := self.foreign()):
            more = f" and {len(foreign) - 1} more" if len(foreign) > 1 else ""
            raise InputError(
                f"New keys are needed, as {reason}. They would replace {foreign[0]}{more}, which "
                "fiveshades did not issue: give another folder, or --force to replace."
            )
        authority_key = ec.generate_private_key(ec.SECP256R1())
        authority = _issue_certificate(_ISSUER, authority_key, authority_key)
        for name in self._files_by_service:
            key = ec.generate_private_key(ec.SECP256R1())
            key_pem = key.private_bytes(
                _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
            certificate = _issue_certificate(name, key, authority_key)
            files = {CERTIFICATE: certificate, KEY: key_pem, AUTHORITY: authority}
            _replace_files(self._folder / name, files, owner)
        return reason
