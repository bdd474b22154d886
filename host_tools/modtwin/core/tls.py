"""The certificates of Modbus/TCP Security, for a twin and for a master."""

import os
import ssl
from dataclasses import dataclass

from modtwin.errors import ModtwinError

File = str | os.PathLike[str]


@dataclass(frozen=True)
class Certificates:
    """PEM files: our certificate and key, and the authority that must have signed the peer's."""

    cert: File | None = None
    key: File | None = None  # None if it is in `cert`
    ca: File | None = None

    def refuse_without_tls(self) -> None:
        for name, file in vars(self).items():
            if file is not None:
                raise ModtwinError(f"--{name} goes with --tls; give that too, or leave it out")

    def server_context(self) -> ssl.SSLContext:
        """Return a context that, with a `ca`, asks each client for a certificate."""
        if self.cert is None:
            raise ModtwinError("--tls needs a certificate and its key; give --cert and --key")
        context = self._context(ssl.PROTOCOL_TLS_SERVER)
        if self.ca is not None:
            context.verify_mode = ssl.CERT_REQUIRED
        return context

    def client_context(self) -> ssl.SSLContext:
        """Return a context that trusts the `ca` for any host name, or else the system's ones.

        A device's certificate seldom names the address at which it is reached.
        """
        context = self._context(ssl.PROTOCOL_TLS_CLIENT)
        if self.ca is None:
            context.load_default_certs()
        else:
            context.check_hostname = False
        return context

    def _context(self, protocol: int) -> ssl.SSLContext:
        context = ssl.SSLContext(protocol)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        cert, key, ca = (_readable(file, f"--{name}") for name, file in vars(self).items())
        if key and not cert:
            raise ModtwinError("--key goes with a certificate; give --cert too")
        try:
            if ca:
                context.load_verify_locations(ca)
        except ssl.SSLError:
            raise ModtwinError(f"--ca {ca} has no certificate in PEM form") from None
        try:
            if cert:
                context.load_cert_chain(cert, key, _refuse_password)
        except ssl.SSLError as error:
            if error.reason in ("KEY_VALUES_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
                raise ModtwinError(f"the key in {key or cert} does not match {cert}") from None
            cause = f" ({describe(error)})" if error.reason else ""
            raise ModtwinError(
                f"--cert {cert} must be a certificate, and --key {key or 'FILE'} its key, "
                f"both in PEM form{cause}"
            ) from None
        return context


def describe(error: OSError) -> str:
    """Return why a handshake has failed, without OpenSSL's codes."""
    reason = getattr(error, "verify_message", None) or getattr(error, "reason", None)
    text = str(reason or error.strerror or error).replace("_", " ").lower()
    return text or "the other side closed the connection"


def _readable(file: File | None, flag: str) -> str | None:
    if file is None:
        return None
    path = os.path.expanduser(file)
    try:
        open(path, "rb").close()
    except (OSError, ValueError) as error:
        raise ModtwinError(f"{flag} {path}: {getattr(error, 'strerror', error)}") from None
    return path


def _refuse_password() -> str:
    raise ModtwinError("the key has a password; save a copy without one, as by `openssl pkey`")
