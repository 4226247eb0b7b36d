"""How an exception that nobody expected is put to the user."""


def describe_error(error: Exception) -> str:
    return f"firmware error: {repr(error)}"
