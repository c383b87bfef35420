"""Home Assistant's classes of sensors. It drops an entity whose unit does not fit its class."""

from typing import NamedTuple

STATE_CLASSES = ("measurement", "total", "total_increasing")
_TOTALS = ("total_increasing", "total")


class SensorClass(NamedTuple):
    units: tuple[str | None, ...]
    state_classes: tuple[str, ...] = ("measurement",)  # the first is the default


_ENERGY = ("Wh", "kWh", "MWh", "MJ", "GJ")
_PRESSURE = ("Pa", "hPa", "kPa", "mbar", "cbar", "bar", "psi", "inHg", "mmHg")
_VOLUME = ("mL", "L", "m³", "gal", "ft³", "CCF")

# Only pairs that hold in every Home Assistant from 2024.3 on.
NUMBER_CLASSES = {
    "apparent_power": SensorClass(("VA",)),
    "atmospheric_pressure": SensorClass(_PRESSURE),
    "battery": SensorClass(("%",)),
    "carbon_dioxide": SensorClass(("ppm",)),
    "carbon_monoxide": SensorClass(("ppm",)),
    "current": SensorClass(("A", "mA")),
    "distance": SensorClass(("mm", "cm", "m", "km", "in", "ft", "yd", "mi"), STATE_CLASSES),
    "duration": SensorClass(("ms", "s", "min", "h", "d"), STATE_CLASSES),
    "energy": SensorClass(_ENERGY, _TOTALS),
    "energy_storage": SensorClass(_ENERGY),
    "frequency": SensorClass(("Hz", "kHz", "MHz", "GHz")),
    "gas": SensorClass(("m³", "ft³", "CCF"), _TOTALS),
    "humidity": SensorClass(("%",)),
    "illuminance": SensorClass(("lx",)),
    "irradiance": SensorClass(("W/m²",)),
    "moisture": SensorClass(("%",)),
    "ph": SensorClass((None,)),
    "power": SensorClass(("W", "kW")),
    "power_factor": SensorClass((None, "%")),
    "precipitation": SensorClass(("mm", "cm", "in"), STATE_CLASSES),
    "pressure": SensorClass(_PRESSURE),
    "reactive_power": SensorClass(("var",)),
    "signal_strength": SensorClass(("dB", "dBm")),
    "sound_pressure": SensorClass(("dB", "dBA")),
    "speed": SensorClass(("m/s", "km/h", "ft/s", "mph", "kn")),
    "temperature": SensorClass(("°C", "°F", "K")),
    "voltage": SensorClass(("V", "mV")),
    "volume": SensorClass(_VOLUME, _TOTALS),
    "volume_flow_rate": SensorClass(("L/min", "m³/h", "gal/min", "ft³/min")),
    "volume_storage": SensorClass(_VOLUME),
    "water": SensorClass(("L", "m³", "gal", "ft³", "CCF"), _TOTALS),
    "weight": SensorClass(("mg", "g", "kg", "oz", "lb"), STATE_CLASSES),
    "wind_speed": SensorClass(("m/s", "km/h", "ft/s", "mph", "kn")),
}
ON_OFF_CLASSES = (
    *("battery", "battery_charging", "cold", "connectivity", "door", "gas", "heat", "light", "lock"),
    *("moisture", "motion", "moving", "opening", "plug", "power", "problem", "running", "safety"),
    *("smoke", "tamper", "vibration", "window"),
)
DEVICE_CLASSES = tuple(sorted({*NUMBER_CLASSES, *ON_OFF_CLASSES}))
