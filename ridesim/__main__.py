"""`python -m ridesim`."""

from ridesim.cli import main

if __name__ == "__main__":
    main()
