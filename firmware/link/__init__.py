"""The wire format, shared by the device and the host."""
