"""The man pages and the card reference, generated from the program itself.

`python -m tadcli.cli.manual`, at the top of a checkout, rewrites them.
"""

from tadcli.cli.manual.card_keys import markdown_reference
from tadcli.cli.manual.man_pages import man_pages


def generated_files() -> dict[str, str]:
    """The text of each file, by its path from the top of a checkout."""
    pages = {f"man/man{name[-1]}/{name}": text for name, text in man_pages().items()}
    return pages | {"docs/cards.md": markdown_reference()}
