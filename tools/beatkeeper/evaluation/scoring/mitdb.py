"""The customary split of the MIT-BIH Arrhythmia Database (de Chazal et al. 2004)."""

from beatkeeper.evaluation.scoring.reference import Reference

# fmt: off
DS1 = (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122,
       124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230)
DS2 = (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210,
       212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234)
# fmt: on
PACED = (102, 104, 107, 217)

_RATE_HZ = 360
_SPLITS = {str(number): "DS1" for number in DS1} | {str(number): "DS2" for number in DS2}


def split_of(reference: Reference) -> str | None:
    """Other databases use the same names, but at other rates."""
    return _SPLITS.get(reference.path.name) if reference.source.rate_hz == _RATE_HZ else None
