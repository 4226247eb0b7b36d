"""What boot.py must mend after a soft reset of an ESP32."""


def keep_watchdog_fed() -> None:
    """The reset removed the timer that fed it, and an update may follow."""
    from drivers.esp32.watchdog import Watchdog  # here, as other boards lack it

    Watchdog().stand_down()
