"""SQL text as tokens, read with PostgreSQL's own scanner (libpg_query). Positions count bytes."""

from typing import NamedTuple

import postgast


class Unreadable(Exception):
    """The text is not SQL. The message is that of the scanner or the parser."""


class Token(NamedTuple):
    """`word` is the text in lower case, unless it is quoted."""

    word: str
    start: int
    end: int

    @property
    def name(self) -> str:
        return name_of(self.word)


def scan(text: bytes) -> tuple[list[str], list[tuple[int, int]]]:
    """The words of the tokens and their spans, without comments. It is quicker than `tokens`."""
    try:
        scanned = postgast.scan(text.decode()).tokens
    except postgast.PgQueryError as error:
        raise Unreadable(error.message) from None
    spans = [(token.start, token.end) for token in scanned]
    if b"--" in text or b"/*" in text:
        spans = [span for span in spans if not text.startswith((b"--", b"/*"), span[0])]
    lower = text.lower()  # only ASCII letters change, as when PostgreSQL folds a name
    found = [lower[start:end].decode() or "?" for start, end in spans]
    for at, word in enumerate(found) if b'"' in text else ():
        if word[0] == '"':
            found[at] = text[slice(*spans[at])].decode()
    return found, spans


def tokens(text: bytes) -> list[Token]:
    return [Token(word, *span) for word, span in zip(*scan(text), strict=True)]


def name_of(word: str) -> str:
    return word[1:-1].replace('""', '"') if word[0] == '"' else word
