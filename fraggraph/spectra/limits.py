"""Limits on input, set above what laboratories bring."""

MAX_FRAGMENT_PEAKS = 100_000
# Survey scans in profile mode are far longer than any peak list.
MAX_POINTS = 2_000_000
MAX_SCAN_CHARACTERS = 64 * 10**6
# In characters.
MAX_LINE_LENGTH = 1_000_000
MAX_HEADER_FIELDS = 1_000
MAX_PRECURSOR_MZ = 3_000
MAX_CHARGE = 3
# Where a time has no unit: no run lasts this many minutes, and few end within this many seconds.
LONGEST_MINUTES = 130
MAX_UNPACKED_BYTES = 100 * 10**9
# Real spectra pack 2 to 20 times. Small files may pack as well as they like.
MAX_PACKING_RATIO = 300
FREE_UNPACKED_BYTES = 32 * 10**6
