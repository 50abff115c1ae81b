"""Making the services' TLS keys, without harm to a key that is in use or is somebody else's."""

import datetime
import os
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from fiveshades.basics import InputError
from fiveshades.runtime.credentials import AUTHORITY, CERTIFICATE, FILES, KEY, flaw, is_key_of
from fiveshades.storage import replacing

_ISSUER = "fiveshades"
_LIFETIME = datetime.timedelta(days=3650)
_RENEWAL_DAYS = 30
_PEM = serialization.Encoding.PEM


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])


def _certificate(
    name: str, key: ec.EllipticCurvePrivateKey, authority_key: ec.EllipticCurvePrivateKey
) -> bytes:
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


def _is_ours(pem: bytes) -> bool:
    """Whether a file holds just one certificate, in the very form that `_certificate` gives."""
    with suppress(ValueError):
        found = x509.load_pem_x509_certificate(pem)
        kinds = [type(extension.value) for extension in found.extensions]
        form = found.issuer, kinds, found.public_bytes(_PEM)
        return form == (
            _subject(_ISSUER),
            [x509.BasicConstraints, x509.SubjectAlternativeName],
            pem,
        )
    return False


def _replace(folder: Path, files: dict[str, bytes], owner: int | None) -> None:
    """A key goes before its certificate and comes after it, so a kill leaves it known as ours."""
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
    """What a folder holds for some services, as it was when this was made."""

    def __init__(self, folder: Path, names: Collection[str]) -> None:
        self._folder = folder
        self._found: dict[str, dict[str, bytes]] = {name: {} for name in names}
        self.unreadable: dict[Path, OSError] = {}
        for name, files in self._found.items():
            for file in FILES:
                try:
                    files[file] = (folder / name / file).read_bytes()
                except FileNotFoundError:
                    pass
                except OSError as error:
                    self.unreadable[folder / name / file] = error
        self.has_keys = any(self._found.values())

    def shortfall(self) -> str | None:
        """Why the services need new keys. Files that are there but cannot be read are no reason."""
        for name, files in self._found.items():
            for file in FILES:
                if not os.path.isfile(self._folder / name / file):  # noqa: PTH113 (never raises)
                    return f"{name} has no {file}"
            if len(files) == len(FILES) and (reason := flaw(name, files, _RENEWAL_DAYS)):
                return f"the keys of {name} are of no use: {reason}"
        if len({files[AUTHORITY] for files in self._found.values() if AUTHORITY in files}) > 1:
            return "the services trust different authorities"
        return None

    def foreign(self) -> list[Path]:
        """The files that new keys would replace, and that were not issued here."""
        paths = []
        for name, files in self._found.items():
            ours = {file for file in files if _is_ours(files[file]) or not files[file]}
            if CERTIFICATE in ours and is_key_of(files.get(KEY, b""), files[CERTIFICATE]):
                ours.add(KEY)
            for file in FILES:
                path = self._folder / name / file
                if (file in files and file not in ours) or os.path.islink(path):  # noqa: PTH114
                    paths.append(path)
        return paths

    def issue(self, owner: int | None = None, force: bool = False) -> str | None:
        """Issue all keys anew unless a valid set is there, and give the reason if it did.

        The authority's key is never stored, so nobody can add a service later.
        """
        if (reason := self.shortfall()) is None:
            return None
        for path, error in self.unreadable.items():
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
        authority = _certificate(_ISSUER, authority_key, authority_key)
        for name in self._found:
            key = ec.generate_private_key(ec.SECP256R1())
            secret = key.private_bytes(
                _PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
            certificate = _certificate(name, key, authority_key)
            files = {CERTIFICATE: certificate, KEY: secret, AUTHORITY: authority}
            _replace(self._folder / name, files, owner)
        return reason
