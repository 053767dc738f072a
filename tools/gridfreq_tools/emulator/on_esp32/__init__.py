"""Modules that an emulated ESP32 imports as it boots. They are not for a real board."""
