"""`python -m tailstat`."""

from tailstat.cli import main

if __name__ == "__main__":
    main()
