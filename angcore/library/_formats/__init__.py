"""The file readers behind `load`.

Each reader lists the variables of a file from their headers, and reads the data of one on demand.

- `variables` defines the entries of such a listing.
- `opening` detects the file format, and selects one of the readers `npy`, `mat5` and `mat73`.
- `matlab` interprets the cell arrays, structs and sparse matrices for both MAT-file readers.
- `inflating` decompresses the variables that `mat5` reads.
"""
