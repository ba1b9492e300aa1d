"""The `drbd` command as a process of its own. `python -m drbd_dsl` is the same."""

import gc

from drbd_dsl.algebra.bulk import without_collection


def run() -> None:
    """Run the command, without searching the modules for garbage, which is slower than a small question."""
    with without_collection():
        from drbd_dsl.cli import main

        gc.freeze()
    try:
        main()
    finally:
        gc.freeze()  # or Python searches them once more as it exits


if __name__ == "__main__":
    run()
