"""The entry point, as installed scripts name it. It imports nothing slow before Ctrl-C works."""

import gc
import io
import os
import sys

from fiveshades.cli import interrupt


def main() -> None:
    """Run the command that `sys.argv` names, and exit."""
    try:
        interrupt.install_handlers()
        # Every command runs BLAS on one thread. This saves the memory of OpenBLAS's idle threads.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # On macOS NumPy uses Accelerate, which only this limits, and only before NumPy loads.
        os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # names may be in any script
        gc.disable()  # searching the imports for garbage slows every start, and every exit
        from fiveshades.basics import keep_freed_memory
        from fiveshades.cli.app import run

        keep_freed_memory()
        gc.freeze()
        gc.enable()
        run()
    except SystemExit:
        raise
    except BaseException as error:
        # An import that is interrupted may raise anything.
        if isinstance(error, KeyboardInterrupt) or interrupt.happened.is_set():
            sys.exit(interrupt.EXIT_STATUS)
        raise
