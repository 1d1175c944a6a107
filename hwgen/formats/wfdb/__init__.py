"""WFDB records: headers, signals and annotations."""
