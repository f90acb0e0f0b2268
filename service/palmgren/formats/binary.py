"""Names the binary formats that are not read, and says how to export each."""

import re

from palmgren.formats.errors import FormatError

# How the file begins, what it is, and what to do.
_FORMATS = (
    (rb"\xd0\xcf\x11\xe0", "an xls or a password-protected workbook", "Save it as xlsx or CSV"),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB file", "Export it as CSV with MATLAB's writetable"),
    (
        rb"\x89HDF\r\n",
        "an HDF5 file",
        "Read its channels with h5py, and write them as CSV with pandas' to_csv",
    ),
    (
        rb"PAR1\x15",
        "a Parquet file",
        "Convert it with pandas: read_parquet('in.parquet').to_csv('out.csv')",
    ),
    (
        rb"MULTI_STREAM_FILE_VER",
        "a Dewesoft file",
        "Export it from Dewesoft as Text/CSV, with full-speed data and not reduced data",
    ),
    (
        rb"[\x92-\x96]\x13..[\x00-\x08]\x00",
        "a catman binary file",
        "Export it from catman as ASCII with channel information",
    ),
    (
        rb'"TOB[123]",',
        "a Campbell binary table (TOB1, TOB2 or TOB3)",
        "Convert it to TOA5 with LoggerNet's CardConvert",
    ),
    (
        rb"(?:MDF {5}|UnFinMF )\d\.\d",
        "an ASAM MDF file",
        "Export it as CSV with asammdf, without resampling",
    ),
)


def refuse_binary(data: bytes) -> None:
    """Raise FormatError if `data` begins as a known binary format does."""
    for signature, name, advice in _FORMATS:
        if re.match(signature, data, re.DOTALL):
            raise FormatError(
                f"The file is {name}, which is not read. {advice}, and keep its times and units."
            )
