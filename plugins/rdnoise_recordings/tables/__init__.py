"""These modules read tables from text files and workbooks."""
