"""The limit on a quoted field that holds line ends."""

import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from si_transform.files.formats.text import quotes
from si_transform.files.job import text
from si_transform.files.job.notices import Refusal

POINT = "7;500000.00;100000.00"


@pytest.mark.parametrize("size", [70_000, 3_000_000])
def test_a_point_in_a_long_quoted_field_is_never_rewritten(command, size):
    filler = "opomba " * 20 + "\n"
    content = f'{POINT};a\n{POINT};"{filler * (size // len(filler))}{POINT}\n{filler}"\n{POINT}\n'
    assert "line 2: a quoted field with line ends is longer than 64 kB" in command.refuses(
        "a.csv", content
    )


def test_a_quote_that_is_never_closed_is_text(command, to_tm):
    content = f'{POINT};"12 inch\n' + f"{POINT};{'x' * 200}\n" * 5000
    new = ";".join(to_tm.text(500000, 100000))
    assert command.text("a.csv", content) == content.replace("500000.00;100000.00", new)


@given(
    st.lists(st.lists(st.text('a;"\n', max_size=12), min_size=1, max_size=3), max_size=5),
    st.integers(1, 4),
)
def test_the_limit_does_not_depend_on_the_blocks(rows, lines_in_block):
    written = io.StringIO()
    csv.writer(written, delimiter=";", lineterminator="\n").writerows(rows)
    lines = text.LINE.findall(written.getvalue())
    blocks = [
        "".join(lines[at : at + lines_in_block]) for at in range(0, len(lines), lines_in_block)
    ]
    too_long = any("\n" in cell and len(cell) + cell.count('"') > 8 for row in rows for cell in row)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quotes, "MAX_QUOTED", 8)
        if too_long:
            with pytest.raises(Refusal, match="a quoted field"):
                list(quotes.within_limit(iter(blocks), ";"))
        else:
            assert list(quotes.within_limit(iter(blocks), ";")) == blocks
