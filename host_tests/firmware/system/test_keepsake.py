"""The patient's own QRS width, across a reset."""

from types import SimpleNamespace as Fake

import pytest

from support import load

Keepsake = load("firmware.system.keepsake").Keepsake


def after_reset(**values):
    retained = Fake(words=[0] * 4, store=lambda: None)
    keepsake = Keepsake(retained)
    for name, value in {"running": True, **values}.items():
        setattr(keepsake, name, value)
    keepsake.save()
    assert max(retained.words) < 1 << 30
    return Keepsake(retained)


@pytest.mark.parametrize("qrs_ms, kept_ms", [(0, 0), (60, 88), (159, 152), (400, 200)])
def test_the_width_is_kept_beside_the_alarms(qrs_ms, kept_ms):
    on, latched = (1 << 28) - 1, 1 << 27
    kept = after_reset(qrs_ms=qrs_ms, on=on, latched=latched)
    assert (kept.qrs_ms, kept.on, kept.latched) == (kept_ms, on, latched)


@pytest.mark.parametrize("qrs_ms", [0, 64, 160])
@pytest.mark.parametrize("narrow", [False, True])
def test_narrow_can_be_set(qrs_ms, narrow):
    assert after_reset(qrs_ms=qrs_ms, narrow=narrow).narrow is narrow
