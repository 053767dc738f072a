"""GPS, NTP and the filter that follows them. `discipline.py` is their kernel."""
