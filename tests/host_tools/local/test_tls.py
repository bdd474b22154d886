"""Modbus/TCP Security, with pymodbus and Python's own TLS as the clients."""

import socket
import ssl

import pytest
from pymodbus.client import ModbusTlsClient

from modtwin import ModtwinError, Plant, Twin
from modtwin.local.tls import TlsRelay
from tests.support import eventually, needs_program
from tests.support.certificates import client_context, make_certificates, twin_options
from tests.support.wires import PATIENCE, is_serving, open_socket, tcp_frame

pytestmark = needs_program("openssl")

READ, REPLY = tcp_frame("03 0384 0001"), tcp_frame("03 02 001E")  # the log interval, 30 s


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))


def secure(endpoint, context):
    plain = open_socket(endpoint)
    plain.settimeout(PATIENCE)
    return context.wrap_socket(plain)


def answer(endpoint, context, request=READ):
    """The reply, or no bytes if the client is refused."""
    try:
        with secure(endpoint, context) as client:
            client.sendall(request)
            return client.recv(300)
    except (ssl.SSLError, ConnectionError):
        return b""


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_pymodbus_reads_and_writes_and_the_trace_names_it(start, pem, runtime):
    twin = start(**twin_options(pem), ca=pem / "ca.pem", record=True, runtime=runtime)
    context = client_context(pem, "plc")
    with ModbusTlsClient(twin.tls.host, port=twin.tls.port, sslctx=context) as plc:
        assert not plc.write_register(900, 60).isError()
        assert plc.read_holding_registers(900).registers == [60]
        peer = "{}:{}".format(*plc.socket.getsockname())
        assert twin.request("masters") == [
            {"link": "tls", "port": str(twin.tls.port), "peer": peer}
        ]
    assert twin.trace(1)[0].endswith(f"tls {peer} ← unit 1  log_interval=60")
    eventually(lambda: not twin.request("masters"))


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_with_an_authority_only_its_clients_are_served(start, pem, version, capfd):
    twin = start(**twin_options(pem), ca=pem / "ca.pem")
    replies = {}
    for name in (None, "stranger", "plc"):
        context = client_context(pem, name)
        context.maximum_version = version
        replies[name] = answer(twin.tls, context)
    assert replies == {None: b"", "stranger": b"", "plc": REPLY}
    assert twin.get("modbus_requests") == 1
    assert "did not return a certificate" in capfd.readouterr().err


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_old_tls_and_plain_modbus_are_refused(start, pem, capfd):
    twin, old = start(**twin_options(pem)), client_context(pem)
    old.set_ciphers("ALL:@SECLEVEL=0")
    old.minimum_version = old.maximum_version = ssl.TLSVersion.TLSv1_1
    assert answer(twin.tls, old) == b""
    with open_socket(twin.tls) as plain:
        plain.sendall(READ)
        assert REPLY not in plain.recv(100)
    assert answer(twin.tls, client_context(pem)) == REPLY
    assert "unsupported protocol" in capfd.readouterr().err


def test_the_port_behind_the_tls_serves_no_other_program(start, pem, monkeypatch):
    behind, start_relay = [], TlsRelay.start
    monkeypatch.setattr(TlsRelay, "start", lambda *a: (behind.append(a[2]), start_relay(*a)))
    twin = start(**twin_options(pem))
    with open_socket(behind[0]) as intruder:
        intruder.sendall(bytes(128))
        assert intruder.recv(100) == b""
    assert twin.get("modbus_requests") == 0


def test_clients_that_never_finish_their_handshakes_hold_up_nobody(start, pem, cleanup):
    twin = start(**twin_options(pem))
    for number in range(210):  # more than the device's slots, and than the relay lets wait
        cleanup.enter_context(open_socket(twin.tls)).sendall(b"\x16\3\1\2\0\1"[: number % 7])
    assert answer(twin.tls, client_context(pem)) == REPLY


def test_faults_work_through_it_and_offline_closes_its_port(start, pem):
    twin, context = start(**twin_options(pem), tcp=None), client_context(pem)
    with twin.fault("wrong_transaction"):
        spoiled = answer(twin.tls, context)
        assert (spoiled[:2] != REPLY[:2], spoiled[2:]) == (True, REPLY[2:])
    with twin.fault("disconnect"):
        assert answer(twin.tls, context) == b""
    with twin.fault("offline", seconds=3600):
        eventually(lambda: not is_serving(twin.tls))
    eventually(lambda: answer_if_serving(twin.tls, context) == REPLY)


def answer_if_serving(endpoint, context):
    return is_serving(endpoint) and answer(endpoint, context)


def test_a_plants_gateway_speaks_tls(pem):
    (pem / "plant.toml").write_text("""
        [links.secure]
        tls = 0
        cert = "twin.pem"
        key = "twin.key"
        ca = "ca.pem"
        gateway = true
        [devices.io]
        device = "mv210-202"
        link = "secure"
    """)
    with Plant(pem / "plant.toml") as plant:
        port, context = plant["io"].tls, client_context(pem, "plc")
        assert answer(port, context) == REPLY
        assert answer(port, context, tcp_frame("03 0384 0001", 9)) == tcp_frame("83 0B", 9)
        assert answer(port, client_context(pem)) == b""


def test_read_write_and_check_speak_it(start, pem, cli, command):
    twin = start(**twin_options(pem), ca=pem / "ca.pem")
    link = ["--tls", twin.tls, "--ca", pem / "ca.pem"]
    own = ["--cert", pem / "plc.pem", "--key", pem / "plc.key"]
    cli("write", "mv210-202", "log_interval=60", *link, *own)
    assert cli.json("read", "mv210-202", "log_interval", *link, *own) == {"log_interval": 60}
    assert " 0 failed" in cli("check", "mv210-202", "--silence", 0.05, *link, *own)
    assert "goes with --tls" in cli.complaint("read", "900", "--tcp", twin.tcp, *own)
    for flags, hint in ((link, "--cert and --key"), (["--tls", twin.tls, *own], "with --ca")):
        status, _, errors = command("read", "900", *flags)  # the twin's warning may be there too
        assert (status, hint in errors) == (1, True)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({}, "give --cert and --key"),
        ({"cert": "none.pem"}, "none.pem: No such file"),
        ({"cert": "twin.pem"}, "--key FILE its key"),
        ({"cert": "twin.pem", "key": "plc.key"}, "does not match"),
        ({"cert": "twin.pem", "key": "twin.key", "ca": "ca.key"}, "has no certificate"),
    ],
)
def test_a_wrong_file_is_named(pem, files, words):
    with pytest.raises(ModtwinError, match=words):
        Twin("blank", tls=0, **{flag: pem / name for flag, name in files.items()})


def test_its_port_is_free_once_the_twin_has_stopped(pem):
    with Twin("blank", **twin_options(pem)) as twin, secure(twin.tls, client_context(pem)):
        eventually(lambda: twin.request("masters"))
    socket.create_server((twin.tls.host, twin.tls.port)).close()
