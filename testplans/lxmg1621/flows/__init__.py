"""The flows of a station, and what makes them quick."""
