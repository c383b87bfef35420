"""The command line's door to the command rules: through a running daemon, or straight to the port."""
