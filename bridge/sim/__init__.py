"""A simulated RS-485 line and the devices on it, for the demo, the tests and the benchmark.

The devices follow their manuals, not the mapping files, and the framing shares only the checksums
with the master. So a mistake in a mapping or in the master shows up here as it would on a real line.
"""
