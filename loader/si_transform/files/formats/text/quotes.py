"""The limit on a quoted field that holds line ends.

A list is read in blocks of whole lines. The last records of a block wait for the next one, in case
a quoted field goes on there. A longer field would be cut, and its lines read as records.
"""

import re
from collections.abc import Iterator

from si_transform.files.formats.text.table import SPACE
from si_transform.files.job.notices import Refusal

MAX_QUOTED = 2**16  # characters


def within_limit(blocks: Iterator[str], separator: str) -> Iterator[str]:
    """Pass the blocks on, and raise at the end of a quoted field that is too long.

    A quote that is never closed is plain text, so the end is the first place to tell.
    """
    if separator == SPACE:  # between blanks, a quote ends with its line
        yield from blocks
        return
    mark, pad = re.escape(separator), r"[ \xa0]*+" if separator == "\t" else r"[ \t\xa0]*+"
    field = re.compile(
        rf'(?<![^{mark}\r\n]){pad}"((?:[^"]++|"")*+)(?:\Z|("){pad}(?![^{mark}\x1a\r\n]))'
    )
    line = 1
    open_line, open_length = 0, 0  # of a field that the last block did not close
    for block in blocks:
        if '"' in block:
            continued, text = open_line, '"' * bool(open_line) + block
            carried, open_line = open_length, 0
            for found in field.finditer(text):
                goes_on = continued and found.start() == 0
                length = len(found[1]) + (carried if goes_on else 0)
                if found[2] and (length <= MAX_QUOTED or not (goes_on or _lines(found[1]))):
                    continue
                first_line = continued if goes_on else line + _lines(text[: found.start()])
                if found[2]:
                    raise _too_long(first_line)
                open_line, open_length = first_line, length
        else:
            open_length += len(block)
        line += _lines(block)
        yield block


def _lines(text: str) -> int:
    """The number of line ends."""
    returns = text.count("\r") - text.count("\r\n") if "\r" in text else 0
    return text.count("\n") + returns


def _too_long(line: int) -> Refusal:
    return Refusal(
        "too_large",
        f"line {line}: a quoted field with line ends is longer than {MAX_QUOTED >> 10} kB, "
        "the limit",
        "If the quote that opens there is a mistake, remove it. If not, shorten the field.",
    )
