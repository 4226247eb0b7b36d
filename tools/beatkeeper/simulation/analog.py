"""The analog half of the simulated chip: from electrodes and registers to frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatkeeper.device.boards import WILSON_TERMINAL, Board, Lead
from beatkeeper.inputs.signals import lead_name
from beatkeeper.inputs.source import Source
from beatkeeper.simulation.sampler import Sampler
from beatkeeper.simulation.shim.chip_family import GAINS, Family

_FULL_SCALE = (1 << 23) - 1
_MUX_ELECTRODES, _MUX_TEST = 0, 5
_TEST_SIGNAL_HZ = {2: 1.0, 8: 0.977}

_CARRIER_UA = 30
_CHEST_OHMS = 500  # with its electrodes and cable, before breathing
_GOOD_DEGREES = (112.5, 157.5)  # the datasheets' advice; at any other phase the model is deaf
_RAIL_UV = 1e7

# Typical input noise in microvolts rms by rate, at gains 1, 6 and 12, from the datasheets.
_NOISE_GAINS = (1, 6, 12)
_NOISE_UV = {
    2: {
        125: (1.5, 0.5, 0.4),
        250: (2.2, 0.7, 0.5),
        500: (3.0, 0.9, 0.8),
        1000: (4.6, 1.3, 1.1),
        2000: (10.1, 2.2, 1.7),
        4000: (55.2, 7.5, 3.5),
        8000: (287, 42.7, 20.1),
    },
    8: {
        500: (2.1, 0.6, 0.5),
        1000: (2.9, 0.8, 0.6),
        2000: (4.1, 1.1, 0.9),
        4000: (6.1, 1.5, 1.2),
        8000: (12.4, 2.6, 1.8),
        16000: (56, 9.7, 5.2),
        32000: (335, 58, 28.6),
    },
}


@dataclass(frozen=True)
class Detached:
    """An electrode that is off the skin for a while, in the input's seconds."""

    electrode: str
    start_s: float
    end_s: float


def assign_inputs(board: Board, names: Sequence[str]) -> dict[Lead, int]:
    """The signal that feeds each lead, in the signals' order.

    A signal goes to the lead of its name, else to a free one. The first always gets a lead.
    """
    by_name = {lead.name.casefold(): lead for lead in board.leads}
    named: dict[int, Lead] = {}
    for signal, name in enumerate(map(lead_name, names)):
        room = len(board.leads) - (signal > 0 and 0 not in named)
        if name.casefold() in by_name and len(named) < room:
            named[signal] = by_name.pop(name.casefold())
    free = list(by_name.values())
    return {
        named.get(signal) or free.pop(0): signal
        for signal in range(len(names))
        if signal in named or free
    }


class Analog:
    def __init__(
        self,
        family: Family,
        board: Board,
        source: Source,
        start_s: float = 0.0,
        detached: Sequence[Detached] = (),
        impedance: Source | None = None,
    ) -> None:
        """`impedance` is the chest's, in ohms about its usual level, across the primary lead."""
        self.inputs = assign_inputs(board, source.names)
        self._family = family
        self._leads = {lead.channel: lead for lead in board.leads}
        self._sampler = Sampler(source)
        self._chest = Sampler(impedance) if impedance else None
        self._primary = board.leads[0]
        self._start_s = start_s
        self._detached = detached
        self._size = 2 if family.channels == 2 else 8

    def convert(
        self, registers: list[int], input_ns: int, period_ns: int, count: int, reference_age_ns: int
    ) -> bytes:
        """`count` frames, the first of them centred `input_ns` after the inputs began to play."""
        family = self._family
        image = bytes(registers)
        since_s = np.arange(count) * (period_ns / 1e9)
        time_s = self._start_s + input_ns / 1e9 + since_s
        signals_uv, missing = self._sampler.sample(time_s[0], period_ns / 1e9, count)
        off = self._electrodes_off(time_s, missing)
        settled = (reference_age_ns + since_s * 1e9) / family.REFERENCE_SETTLES_NS
        reference_uv = np.maximum(family.reference_uv(image) * settled.clip(0, 1), 1e-9)
        noise = np.random.default_rng(abs(input_ns))

        words = np.zeros((count, 1 + family.channels), ">i4")
        words[:, 0] = self._status(image, off, count)
        for channel in range(1, family.channels + 1):
            setting = image[family.FIRST_CHANNEL + channel - 1]
            if setting & 0x80:
                continue
            gain = GAINS[(setting >> 4 & 7) % len(GAINS)]
            volts_uv = noise.standard_normal(count, np.float32) * self._noise_uv(image, gain)
            if setting & 0x0F == _MUX_ELECTRODES and channel == 1 and family.demodulates(image):
                volts_uv += self._chest_uv(image, time_s, period_ns / 1e9, off)
            elif setting & 0x0F == _MUX_ELECTRODES and channel in self._leads:
                volts_uv += self._lead_uv(image, self._leads[channel], signals_uv, off)
            elif setting & 0x0F == _MUX_TEST and family.test_signal_on(image):
                high = time_s * _TEST_SIGNAL_HZ[self._size] % 1 < 0.5
                volts_uv += np.where(high, 1, -1) * reference_uv / 2400
            codes = volts_uv * (gain * _FULL_SCALE / reference_uv)
            if not family.reference_uv(image):
                codes[:] = _FULL_SCALE
            words[:, channel] = np.rint(codes.clip(-_FULL_SCALE - 1, _FULL_SCALE))
        return words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()

    def _electrodes_off(
        self, time_s: NDArray[np.floating], missing: NDArray[np.bool_]
    ) -> dict[str, NDArray[np.bool_]]:
        spells = [(lead.positive, missing[signal]) for lead, signal in self.inputs.items()]
        spells += [
            (spell.electrode, (spell.start_s <= time_s) & (time_s < spell.end_s))
            for spell in self._detached
        ]
        off: dict[str, NDArray[np.bool_]] = {}
        for electrode, when in spells:
            if when.any():
                off[electrode] = off[electrode] | when if electrode in off else when
        return off

    def _status(
        self, image: bytes, off: dict[str, NDArray[np.bool_]], count: int
    ) -> NDArray[np.int32]:
        status = np.full(count, 0xC00000, np.int32)
        for lead in self._leads.values():
            for negative, electrode in ((False, lead.positive), (True, lead.negative)):
                if electrode in off and lead.channel <= self._family.channels:
                    status[off[electrode]] |= self._family.off_bit(image, lead.channel, negative)
        return status

    def _lead_uv(
        self,
        image: bytes,
        lead: Lead,
        signals_uv: NDArray[np.float32],
        off: dict[str, NDArray[np.bool_]],
    ) -> NDArray[np.float32] | float:
        if lead.negative == WILSON_TERMINAL and self._wilson_electrodes(image) != {
            "RA",
            "LA",
            "LL",
        }:
            return _RAIL_UV
        if lead not in self.inputs:
            return 0.0
        volts_uv = signals_uv[self.inputs[lead]]
        for electrode in (lead.positive, lead.negative):
            if electrode in off:
                volts_uv = np.where(off[electrode], np.float32(_RAIL_UV), volts_uv)
        return volts_uv

    def _chest_uv(
        self,
        image: bytes,
        time_s: NDArray[np.floating],
        period_s: float,
        off: dict[str, NDArray[np.bool_]],
    ) -> NDArray[np.float32] | float:
        """The carrier's current times the impedance. An open circuit rails."""
        degrees = self._family.carrier_degrees(image)
        if degrees is None or not _GOOD_DEGREES[0] <= degrees <= _GOOD_DEGREES[1]:
            return 0.0
        if not self._chest:
            return _RAIL_UV
        (ohms,), (is_open,) = self._chest.sample(time_s[0], period_s, len(time_s))
        for electrode in (self._primary.positive, self._primary.negative):
            is_open = is_open | off.get(electrode, False)
        return np.where(is_open, np.float32(_RAIL_UV), _CARRIER_UA * (_CHEST_OHMS + ohms))

    def _wilson_electrodes(self, image: bytes) -> set[str]:
        return {
            self._leads[channel].negative if negative else self._leads[channel].positive
            for channel, negative in self._family.wilson_inputs(image)
            if channel in self._leads
        }

    def _noise_uv(self, image: bytes, gain: int) -> float:
        table = _NOISE_UV[self._size]
        row = table.get(self._family.rate_hz(image), table[500])
        return float(np.exp(np.interp(np.log(gain), np.log(_NOISE_GAINS), np.log(row))))
