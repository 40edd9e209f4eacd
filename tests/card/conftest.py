import pytest

from tadcli.card import read_card
from tadcli.errors import InputError


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read text or bytes as the card runs/mine.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs").mkdir()

    def card(content, *overrides, **options):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "runs/mine.toml").write_bytes(data)
        return read_card("runs/mine.toml", overrides, **options)

    return card


@pytest.fixture
def faults(read):
    """The lines of the message with which a card is refused."""

    def lines(*arguments):
        with pytest.raises(InputError) as refusal:
            read(*arguments)
        return str(refusal.value).splitlines()

    return lines
