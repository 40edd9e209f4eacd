"""The program's entry. It takes over the signals before the slow imports begin."""

import atexit
import gc
import os
import sys

from tadcli.errors import InputError
from tadcli.runtime.machine import require_address_space
from tadcli.runtime.stopping import hold_signals


def main() -> None:
    hold_signals()
    # Imports and the compiler make many lasting objects. Python's default of 700 has them searched
    # for garbage again and again, and once more at the exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    # tadcli runs its own threads; BLAS's would only compete with them. It reads this as it loads.
    for variable in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    try:
        require_address_space("tadcli", has_kernels=False)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    from tadcli.cli import app

    app.main()


if __name__ == "__main__":
    main()
