"""A plant in one process: a broker, five simulated devices, the daemon, and a view of it all."""
