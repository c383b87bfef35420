"""A command that finds its port closed has written nothing, and says so."""

import pytest

from bridge.telemetry.events import Status, StoredWrite

READ_HOLDING = 3
METER = """
    model: Meter
    points:
      level: {address: 0, access: control, stored: true}
    commands:
      clear: {kind: action, write: [{address: 5, value: 1}]}
      go:    {kind: motion, write: [{address: 6, value: 1}]}
      nudge: {kind: jog, write: [{address: 6, value: 2}]}
      stop:  {kind: stop, write: [{address: 6, value: 0}]}
"""
COMMANDS = [
    ("meter/set/level", "7"),
    ("meter/set", {"level": 7}),
    *(("meter/set/command", name) for name in ("clear", "go", "nudge")),
]


@pytest.fixture
def rig(make_rig):
    return make_rig("meter: {unit: 1, mapping: m.yaml, access: control}", "cycle: 1h", {"m.yaml": METER})


@pytest.mark.parametrize("source", ["mqtt", "cli"])
@pytest.mark.parametrize(("topic", "payload"), COMMANDS)
def test_it_is_rejected_and_never_carried_out_later(rig, topic, payload, source):
    rig.port.plugged = False

    result = rig.ask(topic, payload, source=source)
    rig.port.plugged = True
    rig.run(15)

    assert result.status is Status.REJECTED and "does not exist" in result.reason
    assert rig.online("meter") and not rig.writes() and not rig.told(StoredWrite)


@pytest.mark.parametrize(("topic", "payload"), COMMANDS)
def test_a_frame_that_left_before_the_port_was_lost_is_unconfirmed(rig, topic, payload):
    send = rig.port.write

    def unplug_after_a_write(frame):
        send(frame)
        rig.port.plugged = frame[1] == READ_HOLDING

    rig.port.write = unplug_after_a_write

    assert rig.ask(topic, payload).status is Status.UNCONFIRMED
    assert len(rig.writes()) == 1


def test_a_stop_stays_owed(rig):
    rig.port.plugged = False

    assert rig.ask("meter/set/command", "stop").status is Status.UNCONFIRMED
    rig.port.plugged = True
    rig.run(15)

    assert len(rig.writes()) == 1
