"""`simulate` and `demo`, as a newcomer would use them."""

import re
import shlex
import signal
import subprocess

import pytest

from bridge.cli.demo.view import View
from tests.plant import Bridge, Observer, drivebridge, wait_until

MAPPING = """
    model: Mine
    points:
      top:   {address: 9, poll: request}
      speed: {address: 0, scale: 0.1, max: {point: top}, access: control, read_back: {address: 5, scale: 0.01}}
      ramp:  {address: 1, access: control, stored: true, ram_address: 8001H}
"""


@pytest.mark.parametrize(
    ("port", "copied"), [("line.pty", False), ("/dev/ttyNONE", True), ("'tcp://plc.invalid'", True)]
)
def test_a_site_runs_against_its_own_simulation(plant, port, copied):
    broker = plant.broker()
    mqtt = plant.observer(broker)
    plant.site(MAPPING, "mine.yaml")
    site = plant.site(f"""
        mqtt: {{url: "{broker.url}", base_topic: plant}}
        buses: {{line: {{port: {port}, timeout: 1s}}}}
        devices: {{pump: {{unit: 1, mapping: acd320}}, mine: {{unit: 2, mapping: mine.yaml, access: control}}}}
    """)
    simulator, output = plant.background("simulate", site)
    to_run = wait_until(lambda: re.search(r"drivebridge run (.*)\n", output()), output)[1]
    bridge = Bridge(plant.folder / to_run).start()
    plant.stack.callback(bridge.stop)

    mqtt.wait_for("plant/pump/state", {"dc_bus_voltage": 540.0})
    assert mqtt.ask("plant/mine/set", speed=12.5, ramp=3)["status"] == "ok"
    mqtt.wait_for("plant/mine/state", {"speed": 12.5, "ramp": 3})

    assert (to_run != str(site)) == copied
    simulator.send_signal(signal.SIGINT)
    assert simulator.wait() == 0
    assert not (plant.folder / "line.pty").is_symlink()


def test_the_commands_that_the_demo_prints_work(plant):
    demo, output = plant.background("demo")
    wait_until(lambda: "pump: running forward" in output(), output)
    commands = [shlex.split(line) for line in output().splitlines() if line.startswith("  mosquitto_pub")]
    mqtt = Observer(int(commands[0][4]))
    plant.stack.callback(mqtt.close)

    for command in commands[:-1]:
        mqtt.messages.clear()
        subprocess.run(command, check=True)
        mqtt.wait_for(f"demo/{command[6].split('/')[1]}/result", {"status": "ok"})
    subprocess.run(commands[-1], check=True)

    shown = ("fan: fault external", "pump stop: ok", "heartbeat has ceased", "pump stop by on_silence: ok")
    wait_until(lambda: all(text in output() for text in shown), output)
    demo.terminate()
    assert demo.wait() == 0
    assert "Traceback" not in output()


def test_the_demo_can_use_another_broker_and_end_by_itself(plant):
    broker = plant.broker()
    mqtt = plant.observer(broker)

    assert drivebridge("demo", "--broker", broker.url, "--seconds", 1).returncode == 0

    assert all(mqtt.on(f"demo/{name}/state") for name in ("pump", "fan", "conveyor", "oven", "axis"))
    mqtt.wait_for("demo/bridge/status", "offline")


def test_the_demo_says_so_when_that_broker_is_not_there(plant):
    done = drivebridge("demo", "--broker", plant.broker(start=False).url)

    assert done.returncode == 1 and "Connection refused" in done.stderr


def test_the_demo_keeps_every_result_of_a_burst():
    view = View(site=None)

    for number in range(20):
        view.note(
            "demo/pump/result", b'{"name": "stop", "status": "ok", "source": "mqtt", "value": %d}' % number
        )

    assert list(view.news) == [f"pump stop: ok ({number})" for number in range(20)]
