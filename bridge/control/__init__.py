"""The rules for commands. No I/O and no clock."""
