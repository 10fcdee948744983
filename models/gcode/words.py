"""Values and people's text, spelled so that a control reads them one way only."""

import math
import re
import unicodedata

# Keeps a title line inside the 80 characters that older controls show.
MAX_COMMENT = 60

# Straight up, whatever the offsets. G28 would pass through a point in work coordinates first.
TO_Z_HOME = "G53 G00 Z0."

# A parenthesis would end the comment, % the program, and ; the block.
_UNSAFE = re.compile(r"[^A-Z0-9.,:+\-/=_]+")
_SPELLED = str.maketrans({"Ø": "D", "⌀": "D", "\N{MULTIPLICATION SIGN}": "X", "°": " DEG", "\u2044": "/"})


def comment(text: str) -> str:
    """`text` in parentheses, as one short line of upper-case ASCII that cannot end the comment early."""
    letters = unicodedata.normalize("NFKD", text).upper().translate(_SPELLED)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return f"({_UNSAFE.sub(' ', plain).strip()[:MAX_COMMENT].rstrip()})"


def number(value: float, decimals: int) -> str:
    """`value` with a decimal point, always: without one, a Haas may read X50 as 0.05 mm (Setting 162)."""
    if not math.isfinite(value):
        raise ValueError(f"a control cannot be given {value}")
    return f"{value:z#.{decimals}f}".rstrip("0")
