"""Plays an ordeal, and holds it to the four rules."""

from support.account import Account

PORTS = ("pico-ads1292", "esp32-ads1292")


def endure(ordeal):
    outcome = ordeal.play()
    untroubled = ordeal.play(faults=False) if outcome.of("pin", name="defib_trigger") else None
    account = Account(ordeal, outcome)
    broken = account.broken(untroubled)
    assert not broken, (broken, ordeal.chapters, ordeal.story)
    return account


def pulses_s(account):
    return account.outcome.times("pin", name="defib_trigger", level=1)
