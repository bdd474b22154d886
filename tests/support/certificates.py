"""Certificates for the tests of TLS, made by the `openssl` command."""

import ssl
import subprocess


def make_certificates(folder):
    """Write NAME.pem and NAME.key for `ca`, for `twin` and `plc` from it, and for a `stranger`."""
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    for name, flags in {
        "ca": ["-addext", "keyUsage=keyCertSign"],
        "twin": [*signed, "-addext", "subjectAltName=IP:127.0.0.1"],
        "plc": signed,
        "stranger": [],
    }.items():
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem"
        subprocess.run([*command.split(), *flags], cwd=folder, check=True, capture_output=True)
    return folder


def twin_options(folder):
    return {"tls": 0, "cert": folder / "twin.pem", "key": folder / "twin.key"}


def client_context(folder, name=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(folder / "ca.pem")
    context.check_hostname = False
    if name:
        context.load_cert_chain(folder / f"{name}.pem", folder / f"{name}.key")
    return context
