"""A board's wiring as SVG: electrodes, front end, processor and loads, from left to right."""

from html import escape

from beatkeeper.device import wiring
from beatkeeper.device.boards import WILSON_TERMINAL, Board

_WIDTH, _MARGIN, _ROW, _GAP = 930, 20, 26, 8
_BOX_TOP, _FIRST_ROW = 66, 116
_ELECTRODE_X, _LOAD_X = 84, 684
_CHIP_BOX, _PROCESSOR_BOX = (112, 362), (442, 582)  # left and right
_STYLE = """\
text { font: 13px sans-serif; fill: #1b1f24 }
.name { font-size: 16px; font-weight: bold }
.role { font-size: 11px; fill: #57606a }
rect { fill: #eef2f6; stroke: #57606a }
.page { fill: #fff; stroke: none }
line { stroke: #1f6feb; stroke-width: 2 }
.VDD { stroke: #cf222e }
.GND { stroke: #1b1f24 }
.patient { stroke: #1a7f37 }"""


def draw(board: Board) -> str:
    electrodes, bus = wiring.to_electrodes(board), wiring.to_chip(board)
    loads = wiring.to_loads(board)
    bottom = _row_y(max(len(electrodes), len(bus), len(loads)) - 1) + _MARGIN
    height = bottom + _MARGIN
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{height}" '
        + f'viewBox="0 0 {_WIDTH} {height}">',
        f"<title>The wiring of {escape(board.name)}</title>",
        f"<style>\n{_STYLE}\n</style>",
        f'<rect class="page" width="{_WIDTH}" height="{height}"/>',
        _text(_MARGIN, 24, board.name, kind="name"),
        _text(_MARGIN, 45, board.description),
        *_box(*_CHIP_BOX, bottom, f"{wiring.chip_name(board)} board"),
        *_box(*_PROCESSOR_BOX, bottom, f"{board.mcu.upper()} board"),
    ]
    for row, wire in enumerate(electrodes):
        end = "WCT pin" if wire.end == WILSON_TERMINAL else wire.end
        parts += _wire(row, (_ELECTRODE_X, end), (_CHIP_BOX[0], wire.start), kind="patient")
    for row, wire in enumerate(bus):
        kind = "" if wire.role else wire.end
        parts += _wire(
            row, (_CHIP_BOX[1], wire.end), (_PROCESSOR_BOX[0], wire.start), wire.role, kind
        )
    for row, wire in enumerate(loads):
        parts += _wire(row, (_PROCESSOR_BOX[1], wire.start), (_LOAD_X, wire.end), wire.role)
    return "\n".join([*parts, "</svg>", ""])


def _row_y(row: int) -> int:
    return _FIRST_ROW + row * _ROW


def _box(left: int, right: int, bottom: int, name: str) -> list[str]:
    size = f'width="{right - left}" height="{bottom - _BOX_TOP}"'
    return [
        f'<rect x="{left}" y="{_BOX_TOP}" {size} rx="6"/>',
        _text((left + right) // 2, _BOX_TOP + _MARGIN, name, "middle", "name"),
    ]


def _wire(
    row: int, left: tuple[int, str], right: tuple[int, str], role: str = "", kind: str = ""
) -> list[str]:
    """Each end is a position and its label."""
    (left_x, left_label), (right_x, right_label), y = left, right, _row_y(row)
    return [
        f'<line class="{kind}" x1="{left_x}" y1="{y}" x2="{right_x}" y2="{y}"/>',
        _text(left_x - _GAP, y, left_label, "end"),
        _text(right_x + _GAP, y, right_label),
        *([_text((left_x + right_x) // 2, y - _GAP - 1, role, "middle", "role")] if role else []),
    ]


def _text(x: int, middle_y: int, words: str, anchor: str = "start", kind: str = "") -> str:
    place = f'x="{x}" y="{middle_y + 4}" text-anchor="{anchor}"'
    return f'<text class="{kind}" {place}>{escape(words)}</text>'
