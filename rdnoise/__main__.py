"""The program's entry. It imports nothing at the top, so that Ctrl-C is caught even while rdnoise loads."""

import sys


def main() -> None:
    """Run the command that `sys.argv` names."""
    try:
        from . import cli

        cli.main()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(130)


if __name__ == "__main__":
    main()
