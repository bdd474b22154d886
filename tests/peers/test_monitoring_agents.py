"""Debian's collectd and Zabbix agent 2, each run once with a configuration of its own."""

import subprocess

import pytest

from tests.support import eventually, find_program, needs_program

# The manual has the process flow as a float at 7000, and the process total as a long at 5000.
VALUES = {"flow": 1234.5, "process_total": 7_654_321}


@pytest.fixture(params=["tcp", "rtu"])
def meter(request, start):
    line = {"tcp": None, "rtu": "pty", "baud": 115200} if request.param == "rtu" else {}
    return start("altosonic-v", set=VALUES, **line)


@needs_program("collectd")
def test_collectd_reads_a_float_and_a_long(meter, tmp_path, cleanup):
    if meter.tcp:
        link = f'Address "{meter.tcp.host}"\nPort "{meter.tcp.port}"'
    else:
        link = f'Device "{meter.serial}"\nBaudrate 115200'
    data = "".join(
        f'<Data "{name}">\nRegisterBase {address}\nRegisterType {kind}\n'
        f'RegisterCmd ReadHolding\nType gauge\nInstance "{name}"\n</Data>\n'
        for name, address, kind in (("flow", 7000, "float"), ("process_total", 5000, "Int32"))
    )
    (tmp_path / "collectd.conf").write_text(f"""
Hostname "bench"
FQDNLookup false
BaseDir "{tmp_path}"
PIDFile "{tmp_path}/pid"
Interval 0.5
LoadPlugin csv
LoadPlugin modbus
<Plugin csv>
  DataDir "{tmp_path}"
</Plugin>
<Plugin modbus>
  {data}
  <Host "meter">
    {link}
    <Slave 1>
      Collect "flow"
      Collect "process_total"
    </Slave>
  </Host>
</Plugin>
""")
    command = [find_program("collectd"), "-f", "-C", tmp_path / "collectd.conf"]
    cleanup.callback(cleanup.enter_context(subprocess.Popen(command)).kill)

    def logged(name):
        files = tmp_path.glob(f"meter/*/gauge-{name}-*")
        rows = [row for file in files for row in file.read_text().split("\n")[1:-1]]
        return [float(row.split(",")[1]) for row in rows[:1]]

    eventually(lambda: all(map(logged, VALUES)), 20)
    assert {name: logged(name)[0] for name in VALUES} == VALUES


@needs_program("zabbix_agent2")
def test_zabbix_agent_2_reads_a_float_a_long_and_an_exception(meter, tmp_path):
    config = tmp_path / "agent.conf"  # with --test, it listens nowhere and calls no server
    config.write_text(f"LogType=console\nHostname=bench\nPluginSocket={tmp_path}/plugins\n")
    link = f"tcp://{meter.tcp}" if meter.tcp else f"rtu://{meter.serial}:115200:8n1"

    def item(address, kind):
        key = f"modbus.get[{link},1,3,{address},1,{kind},be]"
        command = [find_program("zabbix_agent2"), "-c", config, "--test", key]
        return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout

    assert "|1234.5" in item(7000, "float")
    assert "|7654321]" in item(5000, "int32")
    assert "illegal data address" in item(100, "uint16")
