"""``python -m mdakit_membrane`` is the command ``mdakit-membrane``."""

from mdakit_membrane.cli.main import main

if __name__ == "__main__":
    main(prog_name="mdakit-membrane")
