"""Mapping files, words as values, and the planning of reads."""
