"""The program's entry. It imports nothing slow at the top, so that Ctrl-C is caught even while rdnoise loads."""

import gc
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
"""Imports and SymPy make many objects that last. At its usual 700, Python would search them for garbage in vain."""


def main() -> None:
    """Run the command that `sys.argv` names."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from . import cli

        cli.main()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)
    finally:
        gc.freeze()  # the process ends, so a last search would free nothing of use


if __name__ == "__main__":
    main()
