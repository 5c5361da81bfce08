"""`python -m shopplan`, for where the command is not on the path."""

from shopplan.cli.main import main

if __name__ == "__main__":
    main()
