"""The readers behind `load`. Each lists a file from its headers, and reads a variable on demand.

`variables` says what a listing holds, and `opening` picks the reader: `npy`, `mat5` or `mat73`.
`matlab` turns the cells and structs of the last two into variables.
"""
