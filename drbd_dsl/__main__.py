"""`python -m drbd_dsl` is the `drbd` command."""

from drbd_dsl.cli import main

if __name__ == "__main__":
    main()
