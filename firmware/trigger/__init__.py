"""When the defibrillation trigger may fire."""
