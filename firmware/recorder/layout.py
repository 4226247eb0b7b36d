"""What the board and the desktop agree on. docs/recorder.md describes the format.

A file is a series of records: the length of the payload, a kind, and the payload. A kind that is
not named here is an event of the link, with the link's payload. A lone zero is padding.
"""

from micropython import const

VERSION = const(1)

HEAD_BYTES = const(2)
KIND_STAMP = const(0x00)  # stands before the other records, and says when they were made
KIND_PAGE = const(0x01)  # one second of a strip
KIND_TREND = const(0x02)
KIND_CLOCK = const(0x03)  # signal time, lap, days since 1970, milliseconds of that day

STAMP_BYTES = const(8)  # its head, the version, the count of boots in 32 bits, the lap
LAP_SHIFT = const(27)  # signal time wraps, so its laps of 37 hours are counted

# Where each part of a page lies. Numbers are little-endian.
URGENCY_AT = const(2)
LEAD_AT = const(3)  # an index into the board's leads
TIME_AT = const(4)  # 32 bits: the signal time of its first sample
RATE_AT = const(8)  # 16 bits, or 0 if unknown
BEATS_AT = const(10)  # 16 bits each, or 0: time << 4 | 8 | supraventricular << 2 | label
LEVEL_AT = const(22)  # 16 bits: the first sample + ZERO16
BLOCKS_AT = const(24)  # for each step, a quantum and ten differences of four bits
BLOCK_BYTES = const(6)
PAGE_BYTES = const(174)
BEAT_LEAD_MS = const(3000)  # a beat's time counts from so long before its page
QUANTUM_UV = const(2)  # the unit of a quantum; 0 marks a step without signal
NO_DIFFERENCE = const(8)

PAGES_BEFORE = const(10)
PAGES_AFTER = const(21)  # with the one under way
SPARE_PAGES = const(4)  # of a tape, for the wait between falling due and being taken
WHOLE_STRIP_PAGES = const(PAGES_BEFORE + PAGES_AFTER + SPARE_PAGES)

# The values of a trend record, after its time.
SECONDS = const(1)
MEAN_BPM = const(2)
BPM_BELOW = const(3)  # from the mean to the lowest rate,
BPM_ABOVE = const(4)  # and to the highest
BEATS = const(5)
VENTRICULAR_BEATS = const(6)
SUPRAVENTRICULAR_BEATS = const(7)
IN_AF = const(8)  # at its end, as are
ALARMS_ON = const(9)
TREND_VALUES = const(10)

# Urgencies, in the order in which strips give way. Alarms of low and medium priority are 1 and 2.
TECHNICAL_URGENCY = const(0)
ASKED_URGENCY = const(3)
HIGH_URGENCY = const(4)
LETHAL_URGENCY = const(5)  # a pulse too
