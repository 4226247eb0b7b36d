"""How an exception that nobody expected is put to the user."""


def describe_error(error: Exception) -> str:
    try:
        from firmware.core.error_place import place_of

        place = " at " + place_of(error)
    except Exception:  # for want of memory, most likely
        place = ""
    return f"firmware error: {repr(error)}{place}"
