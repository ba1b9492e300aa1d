"""Public names on their way into `drbd_dsl`."""

__all__: list[str] = []
