"""`python -m isifree`."""

from isifree.cli import main

if __name__ == "__main__":
    main()
