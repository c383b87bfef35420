"""Home Assistant discovery, derived from any mapping."""
