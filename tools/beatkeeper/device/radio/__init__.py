"""A board's link over Bluetooth LE, which is named as a port: ble:NAME."""

PREFIX = "ble:"


def is_radio(port: str | None) -> bool:
    return port is not None and port.lower().startswith(PREFIX)
