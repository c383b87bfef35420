import pytest

from tests.plant import drivebridge


@pytest.fixture
def cabinet(plant):
    """Returns a function that sets up a line and its site, and returns one that runs a subcommand on them."""

    def set_up(devices, sims, daemon=False, bus="", line=None):
        state = "state_dir: " + "a-folder-whose-path-is-too-long-for-a-socket-address/" * 2
        line = {"baud": 115200, **(line or {})}
        if daemon:
            plant.run(devices, sims, bus=f"baud: 115200, {bus}", site=state, line=line)
            plant.mosquitto.stop()  # the tools need no broker
        else:
            plant.port = plant.serial_line(sims, **line)
            head = f"mqtt: {{base_topic: plant}}\n{state}\nbuses: {{line: {{port: port, baud: 115200, timeout: 500ms, {bus}}}}}"
            plant.site(f"{head}\ndevices: {{{devices}}}")

        def tool(subcommand, *arguments, **options):
            return drivebridge(*subcommand.split(), plant.folder / "site.yaml", *arguments, **options)

        return tool

    return set_up
