"""``python -m spatialnet``."""

from spatialnet.cli import main

if __name__ == "__main__":
    main(prog_name="spatialnet")
