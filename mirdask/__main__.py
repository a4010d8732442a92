def main() -> None:
    try:
        from mirdask import cli

        cli.main()
    except KeyboardInterrupt:  # before any command is there to handle it
        raise SystemExit(130) from None


if __name__ == "__main__":
    main()
