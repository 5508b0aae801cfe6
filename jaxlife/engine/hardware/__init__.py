"""The cores, devices and memory that work runs on."""
