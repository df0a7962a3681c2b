"""Splitting a PL/pgSQL body into the SQL statements, expressions and types that it contains.

PL/pgSQL itself does the same: it reads tokens up to a key word, and hands them to the SQL parser.
libpg_query has that grammar too, but without a catalog it refuses a variable whose type is in a
user's schema, and a field of a %ROWTYPE. It also does not tell where in the text a part stands.
"""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from enum import Enum, auto

from si_transform.database.tokens import Unreadable, name_of, scan

Target = tuple[str, str]  # a record's name or nothing, and the name of a field or a variable
Span = tuple[int, int]  # the first byte, and the one after the last

QUERY_WORDS = {
    "select",
    "with",
    "values",
    "table",
    "insert",
    "update",
    "delete",
    "merge",
    "explain",
}
# Tokens that begin no SQL, with the number of tokens to pass over: a label is `<< name >>`.
_SKIPPED = {"<<": 3, "#": 3, "loop": 1, "else": 1, "exception": 1, ";": 1}
_WITHOUT_SQL = ("end", "get", "move", "close", "null", "commit", "rollback")
_DEPTH = {"(": 1, "[": 1, ")": -1, "]": -1}
_ASSIGN = (":=", "=")
_LOOKAHEAD = 3


class Kind(Enum):
    STATEMENT = auto()
    EXPRESSION = auto()
    TYPE = auto()  # of a variable
    CASE = auto()  # the expression after CASE, which may be empty
    WHEN = auto()  # the values or the condition after WHEN, in CASE or in an exception handler


class Purpose(Enum):
    """Where a fragment's value goes, if not into a variable."""

    RETURN = auto()
    EXECUTE = auto()  # it is the text of a statement
    RAISE = auto()


@dataclass
class Fragment:
    """`into` is a statement's INTO clause, which is not SQL, and `targets` get its value."""

    kind: Kind
    span: Span
    purpose: Purpose | None = None
    targets: list[Target] = field(default_factory=list)
    into: Span | None = None

    def sql(self, body: bytes) -> bytes:
        """Its text, with spaces in the place of INTO so that positions stay."""
        start, end = self.span
        first, last = self.into or (end, end)
        return body[start:first] + b" " * (last - first) + body[last:end]


def split(body: bytes) -> list[Fragment]:
    """The fragments in the order of the text. Raises `Unreadable`."""
    return _Splitter(body).split()


class _Splitter:
    def __init__(self, text: bytes) -> None:
        self._words, self._spans = scan(text)
        self._words += [";"] * _LOOKAHEAD
        self._spans += [(len(text), len(text))] * _LOOKAHEAD
        self._at = 0
        self._fragments: list[Fragment] = []
        self._cursors: dict[str, Fragment] = {}
        # By its first word, what reads the rest of a statement or of its head. The statements
        # within a block, a branch or a loop are then read like any others.
        self._readers: dict[str, Callable[[], object]] = {
            **dict.fromkeys(_WITHOUT_SQL, self._until),
            **dict.fromkeys(("if", "elsif", "elseif", "while"), self._condition),
            **dict.fromkeys(("exit", "continue"), self._exit),
            **dict.fromkeys(("for", "foreach"), self._loop),
            **dict.fromkeys(("perform", "assert"), self._expression),
            **dict.fromkeys(("open", "fetch"), self._cursor),
            "case": self._case,
            "when": lambda: self._condition(Kind.WHEN),
            "return": self._return,
            "raise": self._raise,
        }

    def split(self) -> list[Fragment]:
        if "begin" not in self._words:
            raise Unreadable("it has no BEGIN")
        declaring = False
        while self._at < len(self._words) - _LOOKAHEAD:
            word = self._words[self._at]
            if self._take("declare", "begin"):
                declaring = word == "declare"
            elif word in _SKIPPED and self._words[self._at + 1] != ":=":
                self._at += _SKIPPED[word]
            elif declaring:
                self._declaration()
            elif not self._assignment():
                self._at += word in self._readers
                self._readers.get(word, self._query)()
        return self._fragments

    def _take(self, *words: str) -> bool:
        found = self._words[self._at] in words
        self._at += found
        return found

    def _until(self, ends: Container[str] = ()) -> range:
        """Pass over the tokens up to one of `ends` or a semicolon, outside any brackets."""
        first, depth, words = self._at, 0, self._words
        for at in range(first, len(words) - _LOOKAHEAD + 1):
            word = words[at]
            if not depth and (word == ";" or word in ends):
                self._at = at
                return range(first, at)
            depth += _DEPTH.get(word, 0)
        raise Unreadable("its parentheses do not match")

    def _span(self, tokens: range) -> Span:
        start = self._spans[tokens.start][0]
        return start, self._spans[tokens[-1]][1] if tokens else start

    def _add(self, kind: Kind, tokens: range, purpose: Purpose | None = None) -> Fragment:
        fragment = Fragment(kind, self._span(tokens), purpose)
        if tokens or kind is Kind.CASE:
            self._fragments.append(fragment)
        return fragment

    def _expression(self, *ends: str, purpose: Purpose | None = None) -> Fragment:
        return self._add(Kind.EXPRESSION, self._until(ends), purpose)

    def _target(self) -> Target:
        names = ["", name_of(self._words[self._at])]
        self._at += 1
        while self._take("."):
            names.append(name_of(self._words[self._at]))
            self._at += 1
        return names[-2], names[-1]

    def _targets(self) -> list[Target]:
        self._take("strict")
        targets = [self._target()]
        while self._take(","):
            targets.append(self._target())
        return targets

    def _declaration(self) -> None:
        _, name = self._target()
        if self._take("alias"):
            self._take("for")
            self._expression().targets = [("", name)]
        elif self._take("cursor", "scroll", "no"):
            self._until(("for", "is"))
            self._at += 1
            self._cursors[name] = self._query()
        else:
            self._take("constant")
            type = self._until((*_ASSIGN, "default", "not", "collate"))
            self._add(Kind.TYPE, type).targets = [("", name)]
            self._until((*_ASSIGN, "default"))
            if self._take(*_ASSIGN, "default"):
                self._expression().targets = [("", name)]

    def _assignment(self) -> bool:
        first, known = self._at, len(self._fragments)
        target = self._target()
        while self._take("["):
            self._expression("]", ":")
            while self._take(":"):
                self._expression("]")
            self._take("]")
            if self._take("."):
                self._target()
        if self._take(*_ASSIGN):
            self._expression().targets = [target]
            return True
        self._at, self._fragments[known:] = first, []
        return False

    def _condition(self, kind: Kind = Kind.EXPRESSION) -> None:
        self._add(kind, self._until(("then", "loop")))
        self._take("then")

    def _case(self) -> None:
        self._add(Kind.CASE, self._until(("when",)))

    def _exit(self) -> None:
        self._until(("when",))
        self._take("when")
        self._expression()

    def _return(self) -> None:
        if self._take("query"):
            self._query(purpose=Purpose.RETURN)
        else:
            self._take("next")
            self._expression(purpose=Purpose.RETURN)

    def _raise(self) -> None:
        self._until((",", "using"))
        while self._take(","):
            self._expression(",", "using", purpose=Purpose.RAISE)
        while self._take("using", ","):
            self._until(_ASSIGN)
            self._take(*_ASSIGN)
            self._expression(",", purpose=Purpose.RAISE)

    def _loop(self) -> None:
        targets = self._targets()
        self._until(("in",))
        self._take("in")
        is_array = self._take("array")
        self._take("reverse")
        first = self._at
        while self._words[first] == "(":
            first += 1
        if not is_array and self._words[first] in (*QUERY_WORDS, "execute"):
            self._query("loop").targets = targets
            return
        if cursor := self._cursors.get(name_of(self._words[first])):
            cursor.targets = targets
            self._at += 1  # what follows the cursor's name are its arguments
        self._expression("loop", "..", "by").targets = [] if cursor else targets
        while self._take("..", "by"):
            self._expression("loop", "by")

    def _cursor(self) -> None:
        """OPEN name FOR query, or FETCH ... name INTO targets."""
        head = self._until(("for", "into"))
        if self._take("for"):
            self._cursors[name_of(self._words[head.start])] = self._query()
        elif self._take("into"):
            targets = self._targets()
            if cursor := self._cursors.get(name_of(self._words[head.stop - 1])):
                cursor.targets = targets

    def _query(self, *ends: str, purpose: Purpose | None = None) -> Fragment:
        if self._take("execute"):
            return self._execute(*ends)
        tokens = self._until(ends)
        fragment = self._add(Kind.STATEMENT, tokens, purpose)
        for at in tokens[1:]:
            if self._words[at] == "into" and self._words[at - 1] not in ("insert", "merge"):
                self._at = at + 1
                fragment.targets = self._targets()
                fragment.into = self._span(range(at, min(self._at, tokens.stop)))
                self._at = tokens.stop
                break
        return fragment

    def _execute(self, *ends: str) -> Fragment:
        fragment = self._expression("into", "using", *ends, purpose=Purpose.EXECUTE)
        while self._words[self._at] in ("into", "using"):
            if self._take("into"):
                fragment.targets = self._targets()
            number = 0
            while self._take("using", ","):
                number += 1
                self._expression(",", "into", *ends).targets = [("", f"${number}")]
        return fragment
