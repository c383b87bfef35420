"""`drivebridge addon`: the start-up of the Home Assistant add-on."""

from bridge.cli.addon.main import add_arguments, run

__all__ = ["add_arguments", "run"]
