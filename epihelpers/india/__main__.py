"""`python -m epihelpers.india` recomputes the stored summary tables from the downloaded files."""

import sys

from epihelpers.india import files, tables

if __name__ == "__main__":
    try:
        data = files.checked_folder()
    except files.DataError as error:
        sys.exit(str(error))
    if data is None:
        sys.exit(f"the data files are not in {files.data_folder()}; run `epihelpers data` first")
    tables.write(data)
    print(f"Wrote {len(tables.TABLES)} tables in {tables.FOLDER}")
