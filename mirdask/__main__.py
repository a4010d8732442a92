"""The entry point of the `mirdask` command and of `python -m mirdask`."""

#: The status with which shells report a program that Ctrl-C ended: 128 plus the number of SIGINT.
_INTERRUPTED = 130


def main() -> None:
    """Run the command line.

    Each command handles Ctrl-C itself. The import is inside the `try`, so that Ctrl-C prints no
    traceback even before a command has started.
    """
    try:
        from mirdask import cli

        cli.main()
    except KeyboardInterrupt:
        raise SystemExit(_INTERRUPTED) from None


if __name__ == "__main__":
    main()
