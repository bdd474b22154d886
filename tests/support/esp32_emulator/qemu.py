"""Runs the QEMU that MODTWIN_ESP32_QEMU names, as an ESP32 DevKit with no PSRAM."""

import os
import shutil
import socket
import subprocess
import tty
from pathlib import Path

WIFI_SSID = "PICSimLabWifi"  # the emulator's own access point, which is open
_SUBNET, _LEASED_ADDRESS = "192.168.4.0/24", "192.168.4.15"
_DOWNLOAD_STRAPS = 0x0F  # GPIO_STRAP with GPIO0 low
_VARIABLE = "MODTWIN_ESP32_QEMU"


def find_qemu():
    found = shutil.which(os.environ.get(_VARIABLE, ""))
    return found and os.path.abspath(found)


def why_no_qemu():
    if find_qemu():
        return None
    if given := os.environ.get(_VARIABLE):
        return f"{_VARIABLE} names {given}, which is not a program"
    return f"{_VARIABLE} does not name a qemu-system-xtensa with the ESP32's Wi-Fi"


class Esp32:
    """A board whose flash is a file in `folder`. Its ports keep their names over a power cut.

    `usb` and `serial` are the paths of ptys, for UART0 and UART2. `tcp` is the loopback endpoint
    that leads to port 502 of the address that the board gets by DHCP.
    """

    def __init__(self, folder, image, flash_size=4 << 20):
        self._folder = Path(folder)
        self.flash_file = self._folder / "flash.bin"
        self.flash_file.write_bytes(image.ljust(flash_size, b"\xff"))
        (self._folder / "efuses.bin").write_bytes(_efuses())
        self._usb, self._line = _Pty(), _Pty()
        self.usb, self.serial = self._usb.path, self._line.path
        with socket.create_server(("127.0.0.1", 0)) as unused:
            self.tcp = f"127.0.0.1:{unused.getsockname()[1]}"
        self._process = None

    def power_on(self, hold_boot=False):
        """Start the chip. With `hold_boot`, its ROM waits for esptool."""
        assert not self._process
        # On the machine `esp32`, the Wi-Fi driver panics at a register of the Bluetooth radio.
        command = [
            find_qemu(),
            "-machine",
            "esp32-picsimlab",
            "-display",
            "none",
            "-monitor",
            "none",
        ]
        command += ["-drive", "file=flash.bin,if=mtd,format=raw"]
        command += ["-drive", "file=efuses.bin,if=none,format=raw,id=efuses"]
        command += ["-global", "driver=nvram.esp32.efuse,property=drive,value=efuses"]
        if hold_boot:
            straps = f"driver=esp32.gpio,property=strap_mode,value={_DOWNLOAD_STRAPS}"
            command += ["-global", straps]
        command += self._usb.options("usb") + ["-serial", "null"] + self._line.options("line")
        # With restrict=on, the guest reaches nothing but what connects to it.
        forward = f"hostfwd=tcp:{self.tcp}-{_LEASED_ADDRESS}:502"
        command += ["-nic", f"user,model=esp32_wifi,restrict=on,net={_SUBNET},{forward}"]
        with open(self._folder / "qemu.log", "ab") as log:
            self._process = subprocess.Popen(
                command,
                cwd=self._folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=(self._usb.master, self._line.master),
            )

    def power_off(self):
        """Cut the power, with no warning to the firmware."""
        if self._process:
            self._process.kill()
            self._process.wait()
        self._process = None

    def console(self):
        """Return all that the chip has written to its USB port, whoever has read it."""
        log = self._folder / "usb.log"
        return log.read_text(errors="replace") if log.exists() else ""

    def type(self, data):
        """Send bytes to the USB port, whoever has it open."""
        os.write(self._usb.slave, data)

    def check_running(self):
        log = self._folder / "qemu.log"
        assert self._process.poll() is None, f"QEMU has ended: {log.read_text(errors='replace')}"

    def close(self):
        self.power_off()
        self._usb.close()
        self._line.close()


class _Pty:
    """We hold both ends, so that it outlasts QEMU and each program that opens it."""

    def __init__(self):
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.path = os.ttyname(self.slave)

    def options(self, name):
        """Return the options that make it QEMU's next UART, with a log in NAME.log."""
        device = f"serial,id={name},path=/dev/fdset/{self.master},logfile={name}.log,logappend=on"
        descriptor = f"fd={self.master},set={self.master}"
        return ["-add-fd", descriptor, "-chardev", device, "-serial", f"chardev:{name}"]

    def close(self):
        os.close(self.master)
        os.close(self.slave)


def _efuses():
    """Return the eFuses of a chip of revision 3, whose ROM the emulator has."""
    mac = bytes.fromhex("020000000001")  # locally administered
    crc = 0
    for byte in mac:  # CRC-8/MAXIM, which ESP-IDF checks
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    words = [0] * 31
    words[1] = int.from_bytes(mac[2:])
    words[2] = crc << 16 | int.from_bytes(mac[:2])
    words[3] = 1 << 15  # CHIP_VER_REV1
    words[4] = 1 << 8  # ADC_VREF: 1107 mV, as calibrated at the factory
    words[5] = 1 << 20  # CHIP_VER_REV2
    return b"".join(word.to_bytes(4, "little") for word in words)
