"""What a part itself adds to U, since it does not repeat from one reading to the next. No datasheet gives either."""

WANDER = 0.003  # of an RC oscillator over minutes, as its die warms and cools; no one record shows it
COMPARATOR_NOISE = 2e-3  # volts RMS, from the gate drivers on the same die
