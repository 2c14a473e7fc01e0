"""The range in which a sensor's reading can be real. Anything outside it is stored as invalid."""

from expectations.suite import Suite, between

VELOCITY_FT_PER_MIN = (-6000, 6000)
TEMPERATURE_F = (-58, 302)  # −50 to 150 °C
PRESSURE_INHG = (18, 33)
RANGES = {"anemometer": VELOCITY_FT_PER_MIN, "temperature": TEMPERATURE_F, "barometer": PRESSURE_INHG}

# One column for each kind of sensor, in ft/min, °F and inHg.
READINGS = Suite(
    "readings",
    (
        between("anemometer", *VELOCITY_FT_PER_MIN, "ft/min"),
        between("temperature", *TEMPERATURE_F, "°F"),
        between("barometer", *PRESSURE_INHG, "inHg"),
    ),
)
