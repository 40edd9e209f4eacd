"""The program's entry. It takes over the signals before the slow imports begin."""

from tadcli.runtime.stopping import hold_signals


def main() -> None:
    hold_signals()
    from tadcli.cli import app

    app.main()


if __name__ == "__main__":
    main()
