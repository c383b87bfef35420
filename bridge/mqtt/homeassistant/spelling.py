"""Users' names and units, in the forms that Home Assistant takes."""

import json
import re
import unicodedata
import zlib

# The units that settle a sensor's class. For any other, the mapping says it.
_UNITS = {
    "apparent_power": "VA",
    "current": "A mA",
    "distance": "mm cm m km",
    "duration": "ms s min h d",
    "energy": "Wh kWh MWh",
    "frequency": "Hz kHz MHz",
    "illuminance": "lx",
    "power": "W kW",
    "pressure": "Pa hPa kPa mbar bar psi",
    "reactive_power": "var",
    "speed": "m/s km/h",
    "temperature": "°C °F K",
    "voltage": "V mV",
    "volume_flow_rate": "L/min m³/h gal/min",
    "weight": "g kg",
}
CLASS_OF_UNIT = {unit: name for name, units in _UNITS.items() for unit in units.split()}


def identifier(name: str) -> str:
    """Different for different names, and free of `-`, which joins identifiers."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return plain if plain == name else f"{plain}_{zlib.crc32(name.encode()):08x}"


def entity_name(*names: str) -> str:
    """For an entity id. Home Assistant numbers those that collide."""
    unaccented = unicodedata.normalize("NFKD", " ".join(names)).encode("ascii", "ignore").decode()
    return "_".join(re.findall("[a-z0-9]+", unaccented.lower())) or "drivebridge"


def title(name: str) -> str:
    words = re.sub(r"\b(dc|pid)\b", lambda word: word[0].upper(), name.replace("_", " "))
    return words[0].upper() + words[1:]


def literal(value: object) -> str:
    """Text, or a dict of texts, as a constant in a template."""
    return json.dumps(value, ensure_ascii=False)


def field(name: str) -> str:
    """A template's expression for one point. A retained state may be from before the point existed."""
    return f"value_json.get({literal(name)})"


def template(expression: str) -> str:
    return f"{{{{ {expression} }}}}"
