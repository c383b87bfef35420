"""The work behind the commissioning commands."""
