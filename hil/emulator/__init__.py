"""Stands in for the lab: instruments on loopback, a relay fixture and pin-level parts."""
