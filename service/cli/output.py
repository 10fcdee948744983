"""How every command prints: for a person by default, and one JSON object with `--json`."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(result, allow_nan=False), flush=True)


def say(line: str = "", style: str = "") -> None:
    """Print a line as it is: a name with [brackets] in it is never read as markup."""
    Console(soft_wrap=True).print(_plain(line, style))


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]], *, text_columns: int = 1) -> None:
    """Print `text_columns` columns of words, then right-aligned figures."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(_plain(header), justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    Console().print(table)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", "yellow")


def _plain(text: str, style: str = "") -> Text:
    """Text from a file must not be able to steer the terminal, and so hide a warning."""
    return Text(_CONTROL.sub(" ", text), style)
