"""`python -m symmosq`, for where the script is not on the path."""

from symmosq.cli import main

if __name__ == "__main__":
    main()
