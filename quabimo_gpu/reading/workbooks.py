"""Spreadsheets: xlsx, xls, xlsb and ods, through calamine."""

import contextlib
import io
import re
import zipfile
from collections.abc import Iterator

from quabimo_gpu.reading.grid import Grid, check_table_size, column_number
from quabimo_gpu.support.errors import InputError
from quabimo_gpu.support.files import MAX_FILE_BYTES

SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@contextlib.contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(f"not a spreadsheet, or a damaged or locked one ({error})") from None


def _inspect_archive(data: bytes, notices: list[str]) -> None:
    """Calamine would end the process on a huge sheet, and reads a failed formula as a blank."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(
                f"it unpacks to more than {MAX_FILE_BYTES:,} bytes, which is too large"
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                xml, rows, letters = archive.read(name), 0, set()
                for row in re.finditer(rb'<row r="(\d+)"[^>]*[^/>]>|<row r="(\d+)">', xml):
                    rows = max(rows, int(row[1] or row[2]))
                if rows * 16_384 > 50_000_000:
                    cells = re.findall(rb'<c r="([A-Z]+)(\d+)"(?:[^>]*[^/>])?>', xml)
                    letters = {found for found, _ in cells}
                    rows = max((int(number) for _, number in cells), default=0)
                check_table_size(
                    rows * max((column_number(each.decode()) + 1 for each in letters), default=1)
                )
                if failed := re.search(
                    rb'<c r="(\w+)"[^>]*(?: t="e"|><f>[^<]*</f>(?:<v ?/>|<v></v>|</c>))', xml
                ):
                    notices.append(
                        f"warning: formulas with no value, as in cell {failed[1].decode()} of "
                        f"{name[14:-4]}, count as blank"
                    )


class Workbook:
    """The sheets of a spreadsheet that are not empty."""

    def __init__(self, data: bytes, notices: list[str]) -> None:
        from python_calamine import CalamineWorkbook

        with _as_input_error():
            if data.startswith(SIGNATURES[0]):
                _inspect_archive(data, notices)
            book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.all_names = list(book.sheet_names)
            sheets = {name: book.get_sheet_by_name(name) for name in self.all_names}
        self._sheets = {name: sheet for name, sheet in sheets.items() if sheet.end is not None}
        self.names = list(self._sheets)

    def grid(self, name: str) -> Grid:
        """The cells of one sheet, from A1."""
        if name not in self._sheets:
            raise InputError("it is empty")
        with _as_input_error():
            sheet = self._sheets[name]
            assert sheet.end is not None
            check_table_size((sheet.end[0] + 1) * (sheet.end[1] + 1))
            return Grid(enumerate(sheet.to_python(skip_empty_area=False), 1), "row")
