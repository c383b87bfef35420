from bridge.sim.families import create


def test_a_published_command_starts_the_motor(plant):
    broker, drive = plant.broker(), create("acd320", 1)
    line, mqtt = plant.serial_line([drive]), plant.observer(broker)
    bridge = plant.bridge(f"""
        mqtt: {{url: "{broker.url}", base_topic: plant}}
        buses: {{line: {{port: {line.path}, timeout: 1s}}}}
        devices: {{pump: {{unit: 1, mapping: acd320, access: control}}}}
    """)
    mqtt.wait_for("plant/bridge/status", "online")
    mqtt.wait_for("plant/pump/state", {"running": False, "direction": None, "fault": "none"})

    assert mqtt.ask("plant/pump/set/frequency_setpoint", 2.5)["status"] == "ok"
    assert mqtt.ask("plant/pump/set/command", "run_forward")["status"] == "ok"

    mqtt.wait_for("plant/pump/state", {"running": True, "direction": "forward", "output_frequency": 2.5})
    assert drive.peek(0x1000) == 500
    assert bridge.stop() == 0
    mqtt.wait_for("plant/bridge/status", "offline")
    assert drive.violations == []
