"""`python -m accelife`."""

from accelife.cli import main

if __name__ == "__main__":
    main()
