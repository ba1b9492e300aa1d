from typing import IO

from openpyxl.worksheet._read_only import ReadOnlyWorksheet

class Workbook:
    def __init__(self, write_only: bool = False, iso_dates: bool = False) -> None: ...
    @property
    def worksheets(self) -> list[ReadOnlyWorksheet]: ...
    def __getitem__(self, key: str) -> ReadOnlyWorksheet: ...

def load_workbook(
    filename: IO[bytes],
    read_only: bool = False,
    keep_vba: bool = False,
    data_only: bool = False,
    keep_links: bool = True,
    rich_text: bool = False,
) -> Workbook: ...
