"""The command as `python -m fiveshades.cli`, which is how `up` starts the services."""

from fiveshades.cli._main import main

if __name__ == "__main__":
    main()
