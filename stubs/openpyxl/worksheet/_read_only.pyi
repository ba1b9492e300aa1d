from collections.abc import Iterator
from typing import IO, Protocol, type_check_only

@type_check_only
class _Cell(Protocol):
    value: object
    data_type: str
    number_format: str | None

class ReadOnlyWorksheet:
    title: str
    sheet_state: str
    def __init__(self, parent_workbook: object, title: str, worksheet_path: str, shared_strings: object) -> None: ...
    def reset_dimensions(self) -> None: ...
    def iter_rows(
        self,
        min_row: int | None = None,
        max_row: int | None = None,
        min_col: int | None = None,
        max_col: int | None = None,
        values_only: bool = False,
    ) -> Iterator[tuple[_Cell, ...]]: ...
    def _get_source(self) -> IO[bytes]: ...
