"""One line of a program: the words in it, and edits that leave the rest of it as it was."""

import re
from enum import Enum
from typing import NamedTuple

# Stands for a variable or an expression, whose value only the control knows.
COMPUTED = "#"

_MAX_NESTING = 10
_NUMBER = r"[-+]?(?:\d{1,9}(?:\.\d*+)?|\.\d++)"
_WORD = re.compile(rf"([A-Z])({_NUMBER}|#)", re.ASCII)
_WORDS = re.compile(rf"(?:[A-Z](?:{_NUMBER}|#))*+", re.ASCII)
_COMMENT = re.compile(r"\([^()]*+\)")
_BRACKETS = re.compile(r"(?:ABS|A?SIN|A?COS|A?TAN|SQRT|ROUND|FIX|FUP)?\[[^\[\]]*+\]")
_VARIABLE = re.compile(r"[-+]?+(?:\d{0,9}\.)?#[#\d]*+")
_FLOW = re.compile(r"GOTO|^(?:IF|WHILE|DO|END|ELSE)")
_OWN_NUMBER = r"(?:\d{1,3}|10\d{3})(?!\d)"  # of a local or a global variable
_HARMLESS = re.compile(rf"#{_OWN_NUMBER}=|DPRNT|POPEN|PCLOS")
_SYSTEM_VARIABLE = re.compile(rf"#(?!{_OWN_NUMBER})")
_LABEL = re.compile(r"N(\d{1,9})", re.ASCII)
_SPACED_WORD = re.compile(r"([A-Za-z])[ \t]*+([-+.\d](?:[ \t]*+[.\d])*+)", re.ASCII)
_BLANKS = dict.fromkeys(map(ord, " \t\r\n\0\x1a\xa0"))


class Statement(Enum):
    """What a line is, when it is not a row of words."""

    ASSIGNMENT = "a macro assignment"
    SYSTEM_READ = "a macro that may read where the tool stands"
    SYSTEM_WRITE = "a macro that may write an offset"
    FLOW = "a macro jump, loop or condition"
    UNREADABLE = "not G-code that Chipwatt can read"


class Block(NamedTuple):
    words: dict[str, str]  # every letter but G and M, with its value as it was written
    g: tuple[float, ...] = ()
    m: tuple[float, ...] = ()
    optional: bool = False  # starts with /, so Block Delete skips it
    statement: Statement | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.g or self.m or self.statement) and self.words.keys() <= {"N"}


def parse(line: str) -> Block:
    code = code_of(line)
    if optional := code.startswith("/"):
        code = code[1:]
    if code.startswith("%"):
        return Block({})
    if not _WORDS.fullmatch(code) or "#" in code:
        label = _LABEL.match(code)
        statement = _statement(code[label.end() :] if label else code)
        code = _without_expressions(code)
        if statement or not _WORDS.fullmatch(code):
            return Block(
                {"N": label[1]} if label else {}, (), (), optional, statement or Statement.UNREADABLE
            )
    pairs = _WORD.findall(code)
    words = dict(pairs)
    g = [value for letter, value in pairs if letter == "G"] if words.pop("G", None) else ()
    m = [value for letter, value in pairs if letter == "M"] if words.pop("M", None) else ()
    if len(words) + len(g) + len(m) < len(pairs) or COMPUTED in g or COMPUTED in m:  # X twice, or G#1
        return Block({}, (), (), optional, Statement.UNREADABLE)
    return Block(words, tuple(map(float, g)), tuple(map(float, m)), optional)


def code_of(line: str) -> str:
    """The line in upper case, without its comments and blanks."""
    if "(" in line or ";" in line:
        line = _masked(line)
    return line.translate(_BLANKS).upper()


def value_of(text: str | None) -> float | None:
    """A length, unless the control decides it: a variable, or a number that Setting 162 scales."""
    if text is None or text == COMPUTED:
        return None
    value = float(text)
    return value if "." in text or not value else None


def whole(text: str | None) -> int | None:
    """A label, a count or a tool number."""
    return int(text.rstrip(".")) if text and text.rstrip(".").isdigit() else None


def with_word(line: str, letter: str, value: str) -> str:
    """The line with this word, in the place of its old value or added in the usual place."""
    words = {word[1].upper(): word for word in _SPACED_WORD.finditer(_masked(line))}
    if letter in words:
        return line[: words[letter].start(2)] + value + line[words[letter].end(2) :]
    gap = "" if len(words) > 1 and " " not in _masked(line).strip() else " "
    if letter == "X" and "Y" in words:
        return f"{line[: words['Y'].start()]}X{value}{gap}{line[words['Y'].start() :]}"
    end = words["X"].end() if letter == "Y" and "X" in words else len(_masked(line).rstrip(" \t\r\n"))
    return f"{line[:end]}{gap}{letter}{value}{line[end:]}"


def _masked(line: str) -> str:
    """The line with blanks over its comments, so that every word keeps its place."""
    for _ in range(_MAX_NESTING):
        line, count = _COMMENT.subn(lambda comment: " " * len(comment[0]), line)
        if not count or "(" not in line:
            break
    code, mark, rest = line.partition(";")
    more = rest.translate(_BLANKS).upper()
    if more and _WORDS.fullmatch(more):  # a comment to some controls, but the next block to others
        return line
    return code + " " * len(mark + rest)


def _statement(code: str) -> Statement | None:
    if _FLOW.search(code):
        return Statement.FLOW
    if _HARMLESS.match(code):
        return Statement.SYSTEM_READ if _SYSTEM_VARIABLE.search(code) else Statement.ASSIGNMENT
    return Statement.SYSTEM_WRITE if code.startswith("#") else None


def _without_expressions(code: str) -> str:
    for _ in range(_MAX_NESTING):
        code = _BRACKETS.sub(COMPUTED, code)
    return _VARIABLE.sub(COMPUTED, code)
