"""A page as text. The answer comes first, after only the title and the line that says that tracking is simulated."""

import io

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from od.report.page import Page, Table


def print_page(page: Page, console: Console) -> None:
    console.print(Text(_printable(page.title), "bold"))
    for line in page.notice[:1]:
        console.print(Text(_printable(line), "bold yellow"))
    if page.answer:
        console.print(Text("\nVerdict", "bold"))
        console.print(Text(_printable(" ".join(page.answer))), end="\n\n")
    for line in page.notice[1:]:
        console.print(Text(_printable(line), "yellow"))
    console.print(Text(_printable(page.subtitle)))
    for table in (table for table in page.tables if not table.detail):
        print_table(table, console)
    for note in page.notes:
        console.print(Text(_printable(f"Note: {note}")))


def print_table(table: Table, console: Console) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, heading in enumerate(table.header):
        shown.add_column(
            Text(_printable(heading)), justify="right" if index and not table.prose else "left", overflow="fold"
        )
    if table.prose:  # the first column holds keys and names, which are broken only if they would crowd out the rest
        shown.columns[0].no_wrap = all(len(row[0]) <= console.width // 2 for row in table.rows)
    for row in table.rows:
        shown.add_row(*(Text(_printable(cell)) for cell in row))
    console.print(Text(f"\n{table.title}", "bold"))
    console.print(shown)
    if table.caption:
        console.print(Text(_printable(table.caption), "dim"))


def page_text(page: Page) -> str:
    print_page(page, Console(file=(stream := io.StringIO()), width=100, force_jupyter=False))
    return stream.getvalue()


def _printable(text: str) -> str:
    """A name from a file cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)
