"""Errors that are reported to the user in one message."""


class InputError(Exception):
    """Something the user gave is wrong, and the message says what."""


class DeviceError(Exception):
    """The firmware, or the board it runs on, failed."""
