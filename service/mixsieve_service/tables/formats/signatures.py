"""Files that are not read, told by their first bytes so that the refusal can name them."""

import re

from mixsieve_service.tables.grid import unreadable

TWICE = "compressed twice. Unpack it once"
_EXPORT = "Export the table as CSV"
_SIGNATURES = {
    rb"\x1f\x8b": TWICE,
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Use gzip",
    rb"\xfd7zXZ": "compressed with xz. Use gzip",
    rb"BZh\d1AY": "compressed with bzip2. Use gzip",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive. Use zip or gzip",
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as plain xlsx",
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": f"a Stata file. {_EXPORT}",
    rb"\$FL[23]|.{0,240}SPSS PORT FILE": f"an SPSS file. {_EXPORT}",
    rb"\x00{12}\xc2\xea\x81[\x60\x63]|HEADER RECORD\*{7}": f"a SAS file. {_EXPORT}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file. {_EXPORT}",
    rb"X\n\x00\x00|RD[XAB][23]\n": "an R data file. Export the table with write.csv",
    rb"\x80[\x02-\x05]": "a Python pickle, which is never opened. Write the table as Parquet",
    rb"\x89HDF": "an HDF5 file. Export the table as CSV or Parquet",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file. {_EXPORT}",
    rb"ARROW1|FEA1.{0,4}\x00": "an Arrow file. Write it as Parquet",
    rb"SQLite format 3\x00": f"an SQLite database. {_EXPORT}",
    rb"FCS\d\.\d {4}": f"an FCS file from a cytometer. {_EXPORT}",
    rb"SIMPLE  = +T": f"a FITS file. {_EXPORT}",
    rb"%PDF": f"a PDF. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff": f"a picture. {_EXPORT}",
    rb"<\?xml.{0,200}<GraphPadPrism": f"a GraphPad Prism file. {_EXPORT}",
    rb"(?i:<!DOCTYPE|<html|<table)": "a web page. Download the table itself",
    rb"<\?xml": "XML. Export the table as CSV or xlsx",
}


def refuse_other_formats(raw: bytes) -> None:
    for signature, what in _SIGNATURES.items():
        if re.match(signature, raw, re.DOTALL):
            raise unreadable(f"The file is {what}.")
