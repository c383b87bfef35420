"""The broker connection and what is published on it."""
