"""The flags of a piece or a day, as the bits of one stored number."""

from collections.abc import Iterable

# A flag's place is its bit, and part of the data format: add new ones at the end. Each name is
# also the code of a warning.
NAMES = (
    "clipped",
    "lost_peaks",
    "low_sample_rate",
    "spikes",
    "summary_values",
    "repeated_record",
    "half_cycles",
)
BITS = {name: 1 << place for place, name in enumerate(NAMES)}


def to_bits(names: Iterable[str]) -> int:
    return sum({BITS[name] for name in names})


def to_names(bits: int | None) -> list[str]:
    return [name for name, bit in BITS.items() if (bits or 0) & bit]
