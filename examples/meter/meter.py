"""The behaviour of meter.csv: a resistive load behind a relay. It runs on MicroPython."""

from devices.own.hooks import Behaviour

meter = Behaviour()
meter.variable("load", 100, 0.1, 1e9)  # ohms


@meter.on_change("relay", "voltage", "current_limit", "load")
def measure() -> None:
    current = meter["voltage"] / meter["load"]
    if meter["relay"]:
        meter["overload"] = current > meter["current_limit"]
        meter["relay"] = not meter["overload"]
    meter["current"] = current = current if meter["relay"] else 0
    meter["power"] = meter["voltage"] * current


@meter.on_tick
def count(seconds: float) -> None:
    meter.add("energy", meter["power"] * seconds / 3600)
