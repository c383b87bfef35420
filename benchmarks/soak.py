"""`make soak`: the real daemon under wire faults, replugs, broker restarts and commands."""

import argparse
import random
import re
import signal
import statistics
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from bridge.sim import faults
from bridge.sim.families import create
from bridge.sim.line import Line
from bridge.sim.serve import PtyServer
from tests.plant import Bridge, Broker, Observer, wait_until

BAUD = 57600
WIRE_FAULT_RATE = 0.02
# Point: address and scale. Each gets a word that no other point of any device has.
MARKED = {
    "sy2000": {"output_current": (0x2104, 10), "dc_bus_voltage": (0x2105, 10), "temperature": (0x210D, 10)},
    "acd320": {"output_current": (0x1004, 10), "dc_bus_voltage": (0x1002, 10), "pid_feedback": (0x1011, 1)},
}
FAULT_REGISTER = {"sy2000": 0x2100, "acd320": 0x8000}


class Drive:
    """A simulated drive, and the truth about it."""

    def __init__(self, number):
        self.name, self.bus, self.unit = f"d{number}", number // 16, number % 16 + 1
        self.family = "sy2000" if number % 2 else "acd320"
        self.sim, self.code = create(self.family, self.unit), 10 + number % 3
        self.allowed = {"frequency_setpoint": {0}, "fault_code": {0, self.code}}
        for index, (name, (address, steps)) in enumerate(MARKED[self.family].items()):
            self.sim.poke(address, word := 1000 * (index + 1) + number)
            self.allowed[name] = {word / steps}
        self.changes = self.clean_reads = 0

    def site_line(self):
        options = "options: {max_frequency: 50}" if self.family == "sy2000" else ""
        keys = f"bus: b{self.bus}, unit: {self.unit}, mapping: {self.family}, access: control, {options}"
        return f"  {self.name}: {{{keys}}}\n"

    def trip_or_reset(self):
        # A fault that comes and goes while nobody can read it is not lost, but unseen.
        if self.clean_reads >= 3:
            self.sim.reset() if self.sim.motor.fault_code else self.sim.trip(self.code)
            self.changes, self.clean_reads = self.changes + 1, 0


class Soak:
    def __init__(self, folder, stack, seed):
        self.random, self.counts, self.samples = random.Random(seed), Counter(), []
        self.drives = [Drive(number) for number in range(32)]
        self.ports = [stack.enter_context(PtyServer(self._line(bus), folder / f"b{bus}")) for bus in (0, 1)]
        self.broker = Broker(folder, Broker.keeping_sessions(folder) + "\nlog_type all").start()
        stack.callback(self.broker.stop)
        self.mqtt = Observer(self.broker.port, subscription="plant/+/+", session="soak")
        stack.callback(self.mqtt.close)
        (folder / "site.yaml").write_text(
            f"mqtt: {{url: '{self.broker.url}', base_topic: plant}}\nhistory: {{}}\nbuses:\n"
            + "".join(f"  b{bus}: {{port: b{bus}, baud: {BAUD}}}\n" for bus in (0, 1))
            + "devices:\n"
            + "".join(drive.site_line() for drive in self.drives)
        )
        self.bridge = Bridge(folder / "site.yaml").start()
        stack.callback(self.bridge.stop)

    def _line(self, bus):
        drives = {drive.unit: drive for drive in self.drives if drive.bus == bus}
        line = Line([drive.sim for drive in drives.values()], BAUD)
        line.random_faults(WIRE_FAULT_RATE, bus, (*faults.SERIAL_FAULTS, faults.Late(0.25)))

        def note(frame):
            self.counts["wire faults"] += frame.fault is not None
            drive = drives[frame.unit]
            if frame.address == FAULT_REGISTER[drive.family] and not frame.fault:
                drive.clean_reads += 1

        line.on_frame = note
        return line

    def run(self, seconds):
        start, mend = time.monotonic(), {}  # what is out of order: when, and how, it comes back
        while (now := time.monotonic()) < start + seconds or mend:
            time.sleep(0.1)
            for part, (at, action) in list(mend.items()):
                if now >= at:
                    action()
                    del mend[part]
            if now < start + seconds:
                self._disturb(now, mend)
            if not mend and self.mqtt.subscribed.is_set():
                memory_kb = self.bridge.figure("status", "VmRSS")
                self.samples.append(((now - start) / seconds, memory_kb, self.bridge.descriptors()))

    def _disturb(self, now, mend):
        chance, drive = self.random.random, self.random.choice(self.drives)
        port = self.ports[drive.bus]
        if chance() < 0.2:
            self._command(drive)
        if chance() < 0.05:
            with port.lock:
                drive.trip_or_reset()
        if chance() < 0.003 and port not in mend:
            port.unplug()
            self.counts["replugs"] += 1
            mend[port] = (now + self.random.uniform(0.2, 6), port.plug)
        if chance() < 0.002 and self.broker not in mend:
            self.broker.stop(signal.SIGTERM)
            self.counts["broker restarts"] += 1
            mend[self.broker] = (now + self.random.uniform(0.2, 10), self.broker.start)

    def _command(self, drive):
        self.counts["commands sent"] += 1
        topic, value = "command", f'"{self.random.choice(("run_forward", "run_reverse", "stop"))}"'
        if self.random.random() < 0.5:
            topic, value = "frequency_setpoint", self.random.randint(1, 50)
            drive.allowed[topic].add(value)
        payload = f'{{"value": {value}, "id": {self.counts["commands sent"]}}}'
        self.mqtt.client.publish(f"plant/{drive.name}/set/{topic}", payload, qos=1)

    def settle(self):
        for port in self.ports:
            port.line.clear_faults()
        wait_until(lambda: all(drive.clean_reads >= 3 for drive in self.drives), "every drive to be read")
        time.sleep(15)  # the longest wait for the broker, and then for a command

    def verdict(self):
        heard = {}
        for message in self.mqtt.messages:
            heard.setdefault(tuple(message.topic.split("/")[1:]), []).append(message)
        # The broker's log shows which commands the bridge acknowledged, and so had received.
        received, sent = Counter(), {}
        for line in self.broker.log_path.read_text().splitlines():
            if match := re.search(r"Sending PUBLISH to drivebridge-plant .* m(\d+), 'plant/(\w+)/set", line):
                sent[match[1]] = match[2]
            elif match := re.search(r"Received PUBACK from drivebridge-plant \(Mid: (\d+)", line):
                received[sent.pop(match[1])] += 1
        found, failures = Counter(), Counter()
        for drive in self.drives:
            for message in heard[drive.name, "state"] + heard.get((drive.name, "history"), []):
                state = message.json
                values = {name: state[name] for name in drive.allowed if state[name] is not None}
                found["values checked"] += len(values)
                failures["wrong values"] += sum(values[name] not in drive.allowed[name] for name in values)
            events, results = (
                {m.json["id"] for m in heard.get((drive.name, t), [])} for t in ("event", "result")
            )
            found.update({"trips and resets": drive.changes, "commands received": received[drive.name]})
            failures["lost fault events"] += max(0, drive.changes - len(events))
            failures["extra fault events"] += max(0, len(events) - drive.changes)
            failures["unanswered commands"] += max(0, received[drive.name] - len(results))
        return found, failures

    def footprint(self, first, last):
        """The median memory in MB and count of descriptors over that part of the run."""
        samples = [sample for sample in self.samples if first <= sample[0] <= last]
        return statistics.median(s[1] for s in samples) / 1000, statistics.median_low(s[2] for s in samples)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with ExitStack() as stack:
        soak = Soak(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack, arguments.seed)
        soak.run(arguments.seconds)
        soak.settle()
        found, failures = soak.verdict()
        exchanges = {"exchanges": sum(port.line.exchanges for port in soak.ports)}
        (early_mb, early_descriptors), (late_mb, late_descriptors) = (
            soak.footprint(0.2, 0.4),
            soak.footprint(0.8, 1),
        )
        for name, count in {**exchanges, **soak.counts, **found, **failures}.items():
            print(f"{name:22}{count:8}")
        print(f"memory, second and last fifth: {early_mb:.1f} MB, {late_mb:.1f} MB")
        print(f"descriptors, likewise: {early_descriptors}, {late_descriptors}")
        flat = late_mb < early_mb * 1.05 and late_descriptors <= early_descriptors
        passed = (
            flat and not any(failures.values()) and all(found.values()) and soak.bridge.process.poll() is None
        )
    print("passed" if passed else "FAILED")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
