"""The program's entry. It takes over the signals before the slow imports begin."""

import atexit
import gc

from tadcli.runtime.stopping import hold_signals


def main() -> None:
    hold_signals()
    # Imports and the compiler make many lasting objects. Python's default of 700 has them searched
    # for garbage again and again, and once more at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    from tadcli.cli import app

    app.main()


if __name__ == "__main__":
    main()
