"""What a file holds, before the caller's options are applied, and how much it may hold."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError

# A 24 h Holter with 12 leads at 1 kHz has 1.04 billion values.
MAX_VALUES = 1_200_000_000
MAX_CHANNELS = 512
MAX_BYTES = 8_000_000_000


@dataclass
class Channel:
    """One signal. None means that the file doesn't say."""

    values: NDArray[np.float64]
    name: str | None = None
    unit: str | None = None
    fs: float | None = None
    # counts = values * gain + offset, where a header has turned counts into `unit`.
    gain: float = 1.0
    offset: float = 0.0
    highpass_hz: float | None = None


@dataclass
class Raw:
    """A file's channels, and what its reader learned on the way."""

    format: str
    channels: list[Channel]
    fs_from: str = "the header"
    units_from: str = "the header"
    no_fs_because: str = "The file doesn't give its sampling rate."
    block: int = 1  # which one was read, if the file holds several
    set_aside: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def choose_block(raw: Raw, lengths: list[int], wanted: int | None) -> int:
    """The index of the block to read: the one wanted, or the longest."""
    raw.block = wanted or lengths.index(max(lengths)) + 1
    if raw.block > len(lengths):
        raise InputError(f"It holds {len(lengths)} block(s). Give block= a number up to that.")
    if len(lengths) > 1 and wanted:
        raw.notes.append(f"Block {wanted} of its {len(lengths)} blocks was read.")
    elif len(lengths) > 1:
        raw.warnings.append(
            f"It holds {len(lengths)} blocks, recorded apart. Only the longest, block "
            f"{raw.block}, was read. Choose one with block=."
        )
    return raw.block - 1


def check_size(*, values: float = 0, channels: int = 0, n_bytes: int = 0) -> None:
    """Refuse a size, real or claimed, before any memory is spent on it."""
    for size, limit, what in [
        (channels, MAX_CHANNELS, "channels"),
        (values, MAX_VALUES, "values"),
        (n_bytes, MAX_BYTES, "bytes"),
    ]:
        if size > limit:
            raise InputError(
                f"It is too large: it holds or claims {size:,.0f} {what}, and the limit is "
                f"{limit:,}. Export a shorter part or fewer channels."
            )
