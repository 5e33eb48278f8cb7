"""``python -m swarmgap``."""

from swarmgap._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
