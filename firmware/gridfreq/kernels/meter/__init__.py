"""The meter's stages. `meter.py` is the one kernel that they make up."""
