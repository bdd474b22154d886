"""No point is a dead number."""

from tests.firmware.devices.altosonic_v.host import FIELDS, INPUTS, span

RESERVED = {
    *(1018, *span(1093, 1128)),
    *(span(2076, 2200) + span(2215, 2220) + span(2224, 2229) + span(2256, 2320)),
    *(3024, 3039, 3040, 6008, *span(6027, 6033), 7029, 7030, *span(7194, 7220)),
    *(span(7515, 7520) + span(7524, 7529) + span(7590, 7605)),
}
WINDOWS = (  # enable, save, and the parameters
    (2201, 2069, span(7502, 7514)),
    (2231, 2233, span(7532, 7540)),
    (2234, 2236, span(7542, 7550)),
    (2237, 2239, span(7552, 7558)),
    (2240, 2242, span(7560, 7566)),
    (2243, 2245, span(7579, 7588)),
    (2221, 2071, span(7522, 7523)),
)
ALL = {start + point for start, (_, count) in FIELDS.items() for point in span(1, count)}


class Watch:
    """Collects the points that have been anything but 0."""

    def __init__(self, host):
        self.host, self.alive = host, set()

    def look(self):
        for start, (_, count) in FIELDS.items():
            values = self.host.read(start + 1, start + count)
            self.alive |= {start + 1 + at for at, value in enumerate(values) if value}

    def live(self, seconds, values=None, **more):
        self.host.set(values, **more)
        self.host.advance(seconds)
        self.look()

    def command(self, point, effect, value=1):
        """It clears itself, so it is alive if it changes that other point."""
        before = self.host[effect]
        self.host[point] = value
        if self.host[effect] != before:
            self.alive.add(point)
        self.look()

    def store(self, point):
        """A default does not count."""
        before = self.host[point]
        self.host[point] = before + 1
        return self.host[point] != before


def measure(watch):
    watch.host.set(time=86_400 * 400 + 3661)
    watch.live(7, flow=1000, temperature=30, pressure=5, swirl=2, external_hz=300)
    watch.live(1, flow=3000)
    watch.live(3 * 10**6, flow=-4500)
    watch.live(4 * 10**6, flow=4500)
    for fault in ("overrange", "path", "sound", "communication"):
        watch.live(1, {f"path{path}_fault": fault for path in span(1, 5)})
    watch.live(1, {f"path{path}_fault": "none" for path in span(2, 5)})
    watch.live(1, path1_fault="none", densitometer="sarasota1", densitometer_fault=1)
    watch.live(1, dict.fromkeys(INPUTS, 5000), densitometer="input", density_type=2)
    watch.live(1, auto_override=1, setup_warning=1, setup_error=1002)
    for number in (1, 17, 33, 49):
        watch.host.twin.do("message", number=number)
    watch.live(1, density_type=0)


def give_commands(watch):
    host = watch.host
    for point, effect in ((2066, 3026), (2072, 5021), (2073, 7103), (2074, 7154), (2067, 5001)):
        watch.command(point, effect)
    host[2230] = 1
    watch.look()
    watch.command(7577, 3034, 60)
    for code in (9, 119, 229):
        host[7530] = code
    for point in (*span(2001, 2065), *span(2246, 2255), 2075):
        host[point] = 1
    watch.live(0, flow=0)


def test_every_point_is_computed_or_stored_unless_it_is_reserved(host_of):
    host = host_of(flag_hold=0)
    watch = Watch(host)
    measure(watch)
    give_commands(watch)
    not_stored = [point for point in (*span(7567, 7576), 7589) if not watch.store(point)]
    for enable, save, points in WINDOWS:
        host[enable] = 1
        not_stored += [point for point in points if not watch.store(point)]
        watch.look()
        watch.command(save, enable)
    host[2201] = host[2221] = 1
    for point in RESERVED & {*span(2001, 2320), *span(7501, 7605)}:
        host[point] = 1
    watch.look()
    assert not not_stored
    assert sorted(ALL - watch.alive) == sorted(RESERVED)
