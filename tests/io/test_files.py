"""Tests of `load` and `chosen_variable` on NumPy, MATLAB and Octave files."""

import pickle
import re
import sys
import tracemalloc
import zlib
from pathlib import Path
from unittest.mock import Mock

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array, issparse

from angcore import ConvergenceWarning, load
from angcore.library._formats import inflating
from angcore.library.files import ChoiceNeeded, chosen_variable

A = np.random.default_rng(0).standard_normal((7, 3, 3))
PAGES = A.transpose(1, 2, 0)
OTHERS = {"dt": np.array([[0.1]]), "orbit": np.ones((8, 3))}
OCTAVE = Path(__file__).parents[1] / "data/octave"
HUGE = csc_array(([1.0], ([0], [0])), shape=(10**5, 10**5))  # 80 GB if made dense


def cells(matrices):
    row = np.empty((1, len(matrices)), dtype=object)
    for i, matrix in enumerate(matrices):
        row[0, i] = matrix
    return row


def store_73(group, name, value):
    """Store a value as MATLAB's save -v7.3 does, with the axes reversed."""
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for field, member in value.items():
            store_73(item, field, member)
    elif issparse(value):
        item, kind = group.create_group(name), "double"
        item.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        item["jc"] = value.indptr.astype(np.uint64)
        if value.nnz:
            item["ir"], item["data"] = value.indices.astype(np.uint64), value.data
    elif isinstance(value, str):
        item, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
    elif np.asarray(value).dtype.names:  # a struct array: its fields are cells without a class
        item, kind = group.create_group(name), "struct"
        for field in value.dtype.names:
            del store_73(item, field, value[field]).attrs["MATLAB_class"]
    elif np.asarray(value).dtype == object:
        store = group.file.require_group(f"#refs#/{group.name}/{name}")
        references = [store_73(store, str(i), cell).ref for i, cell in enumerate(value.flat)]
        references = np.array(references, dtype=h5py.ref_dtype).reshape(value.shape)
        item, kind = group.create_dataset(name, data=references.T), "cell"
    else:
        value = np.atleast_2d(value)
        kind = "single" if value.dtype == np.float32 else "double"
        if value.dtype == complex:
            value = np.ascontiguousarray(value).view([("real", float), ("imag", float)])
        item = group.create_dataset(name, data=value.T)
    item.attrs["MATLAB_class"] = np.bytes_(kind)
    return item


def save_73(path, variables):
    """Write a MAT-file of version 7.3, which is an HDF5 file after MATLAB's header."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store_73(file, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


@pytest.fixture(params=["v6", "v7", "v7.3"])
def mat(request, tmp_path):
    """Write variables to a MAT-file of each version, and return its path."""

    def write(**variables):
        path = tmp_path / "a.mat"
        if request.param == "v7.3":
            save_73(path, variables)
        else:
            savemat(path, variables, do_compression=request.param == "v7")
        return path

    return write


def peak_memory(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


WRITERS = {
    "a.npy": lambda path: np.save(path, A),
    "a.npz": lambda path: np.savez_compressed(path, J=A, **OTHERS),
    "pages.mat": lambda path: savemat(path, {"J": PAGES, "note": "text", "s": {"x": 1}, **OTHERS}),
    "zipped.mat": lambda path: savemat(path, {"J": PAGES}, do_compression=True),
    "time_first.mat": lambda path: savemat(path, {"J": A}),
    "row.mat": lambda path: savemat(path, {"J": cells(A), "names": cells(["a", "b"]), **OTHERS}),
    "column.mat": lambda path: savemat(path, {"J": cells(A).T}),
    "pages73.mat": lambda path: save_73(path, {"J": PAGES, **OTHERS}),
    "cells73.mat": lambda path: save_73(path, {"J": cells(A), **OTHERS}),
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    WRITERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


def test_load_reads_each_format_under_any_file_name(saved):
    assert np.array_equal(load(saved), A)
    renamed = saved.rename(saved.with_name(f"Hénon 数据{saved.suffix.upper()}"))
    assert np.array_equal(load(str(renamed)), A)


@pytest.mark.parametrize("fraction", [0, 0.02, 0.3, 0.6, 0.95])
def test_load_names_a_truncated_file(saved, fraction):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(fraction * len(content))])
    for function in (load, chosen_variable):
        with pytest.raises(ValueError, match=rf"{saved.name}.*(empty|truncated)"):
            function(saved)


def test_load_reads_a_cubic_matlab_array_as_pages(tmp_path):
    savemat(tmp_path / "cube.mat", {"J": PAGES[..., :3]})
    assert np.array_equal(load(tmp_path / "cube.mat"), A[:3])


def test_load_requires_a_name_if_several_variables_are_stacks(tmp_path):
    np.savez(path := tmp_path / "two.npz", first=A, second=2 * A, **OTHERS)
    with pytest.raises(ValueError, match=r"Several.*'first'.*'second'.*name="):
        load(path)
    with pytest.raises(ValueError, match=r"no variable 'third'.*'first'"):
        load(path, "third")
    assert np.array_equal(load(path, "second"), 2 * A)


def test_load_returns_the_one_matrix_of_a_numpy_file(tmp_path):
    np.save(tmp_path / "a.npy", A[0])
    np.savez(tmp_path / "a.npz", dt=0.1, x0=np.ones(3), J=A[0].astype(np.float32))
    assert np.array_equal(load(tmp_path / "a.npy"), A[0])
    assert np.array_equal(load(tmp_path / "a.npz"), A[0].astype(np.float32))
    assert load(tmp_path / "a.npz").dtype == np.float32


@pytest.mark.parametrize("matrix", [A[0], csc_array(A[0])], ids=["dense", "sparse"])
def test_load_returns_the_one_matrix_of_a_matlab_file(mat, matrix):
    assert np.array_equal(load(mat(J=matrix)), A[0])
    assert np.array_equal(load(mat(r={"J": matrix, "dt": 0.1}, pars=cells([1.4, 0.3]))), A[0])


def test_load_prefers_a_stack_to_one_matrix_and_keeps_the_shape_of_a_single_step(mat):
    path = mat(mass=A[0], J=PAGES)
    assert np.array_equal(load(path), A)
    assert np.array_equal(load(path, "mass"), A[0])
    assert np.array_equal(load(mat(J=cells(A[:1]))), A[:1])


@pytest.mark.parametrize("other", [np.eye(2), A.reshape(7, 9), cells([A[0], np.eye(2)])])
def test_load_requires_a_name_if_one_matrix_may_be_a_parameter(mat, other):
    path = mat(mass=A[0], other=other)
    with pytest.raises(ChoiceNeeded, match="no single matrix stands out") as caught:
        load(path)
    assert "mass" in caught.value.names
    assert np.array_equal(load(path, "mass"), A[0])


class FailsIfUnpickled:
    def __reduce__(self):
        return pytest.fail, ("The file was unpickled.",)


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npy", lambda p: np.save(p, np.array([FailsIfUnpickled()])), "pickled objects"),
        ("a.npz", lambda p: np.savez(p, J=np.array([FailsIfUnpickled()])), "pickled objects"),
        ("a.npy", lambda p: p.write_bytes(pickle.dumps(FailsIfUnpickled())), "not a .npy file"),
        ("a.mat", lambda p: p.write_text("# Created by Octave\n" * 40), "not a .mat file.*-v7"),
        ("a.bin", lambda p: A.tofile(p), "suffix is '.bin'"),
        ("a.csv", lambda p: p.write_text("1,2"), "is text.*np.loadtxt"),
        ("a.txt", lambda p: p.write_text("1\t2", "utf-16"), "is text.*np.loadtxt"),
        ("a", lambda p: p.write_text("# Hénon\r\n1 2\r\n", "utf-8-sig"), "is text.*np.loadtxt"),
        ("a.mat", lambda p: np.savetxt(p, np.ones((50, 4))), "is text.*np.loadtxt"),
        ("a.mat", lambda p: p.write_text("MATLAB 5.0 MAT-file"), "truncated"),
        ("a.npy", lambda p: np.save(p, PAGES), "transpose"),
        ("a.npy", lambda p: np.save(p, A[:, 0]), r"time series.*docs/data\.md"),
        ("a.npy", lambda p: np.save(p, 1j * A[0]), "complex"),
        ("a.npz", lambda p: np.savez(p, **OTHERS), r"No variable.*'orbit' \(shape \(8, 3\)\)"),
        ("a.mat", lambda p: savemat(p, {"J": 1j * PAGES}), "complex"),
        ("a.mat", lambda p: save_73(p, {"J": 1j * PAGES}), "complex"),
        ("a.mat", lambda p: savemat(p, {"J": cells([A[0], 1j * A[1]])}), "complex"),
        ("a.mat", lambda p: savemat(p, {"J": HUGE}), "80,000,000,000 bytes"),
        ("a.mat", lambda p: savemat(p, {"J": cells([])}), "empty"),
        ("a.mat", lambda p: savemat(p, {"J": cells([A[0], np.eye(2)])}), "cell 2"),
        ("a.mat", lambda p: savemat(p, {"J": cells(A[:4]).reshape(2, 2)}), "row or column"),
    ],
)
def test_load_rejects_an_invalid_file_and_gives_the_reason(tmp_path, name, write, message):
    write(tmp_path / name)
    for function in (load, chosen_variable):
        with pytest.raises(ValueError, match=f"{name}.*{message}"):
            function(tmp_path / name)


def test_recipe_in_the_refusal_of_text_reads_the_matrices(tmp_path):
    path = tmp_path / "a.txt"
    np.savetxt(path, A.reshape(len(A), -1))
    with pytest.raises(ValueError) as refusal:
        load(path)
    variables = {"np": np, "path": path, "d": A.shape[1]}
    for statement in re.search(
        r"use (table = .*?) and (A = .*?\))\. ", str(refusal.value)
    ).groups():
        exec(statement, variables)
    assert np.array_equal(variables["A"], A)


def test_load_names_a_missing_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.mat"):
        load(tmp_path / "nowhere.mat")


def test_load_asks_for_h5py_to_read_version_73(tmp_path, monkeypatch):
    save_73(tmp_path / "a.mat", {"J": PAGES})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="pip install h5py"):
        load(tmp_path / "a.mat")


@pytest.mark.parametrize("function", [load, chosen_variable])
@pytest.mark.parametrize("name", [None, "third", "r"])
def test_choice_needed_lists_the_candidates_and_can_be_pickled(mat, function, name):
    with pytest.raises(ChoiceNeeded, match=r"a\.mat") as caught:
        function(mat(J=PAGES[..., :5], pars=cells([1.4, 0.3]), r={"A": cells(A), "dt": 0.1}), name)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert copy.names == ["J", "r.A"]
    assert str(copy) == str(caught.value)


def test_load_finds_a_struct_field_at_any_depth(mat):
    path = mat(pars=cells([1.4, 0.3]), r={"note": "text", "A": PAGES, "dt": 0.1})
    assert chosen_variable(path) == "r.A"
    assert np.array_equal(load(path), A)
    path = mat(r={"A": PAGES, "run": {"x": 1.0, "B": cells(2 * A)}, "z": 3 * PAGES})
    for name, factor in {"r.A": 1, "r.run.B": 2, "r.z": 3}.items():
        assert np.array_equal(load(path, name), factor * A)


def test_load_reads_a_struct_array_with_one_matrix_per_step(mat):
    steps = np.empty((1, len(A)), dtype=[("t", object), ("A", object), ("x", object)])
    for n, matrix in enumerate(A):
        steps[0, n] = (0.1 * n, matrix, matrix[0])
    assert np.array_equal(load(mat(steps=steps)), A)


def test_load_converts_sparse_cells_to_dense(mat):
    expected = np.triu(A)
    expected[2] = 0
    assert np.array_equal(load(mat(J=cells([csc_array(m) for m in expected]))), expected)


@pytest.mark.parametrize(
    "unrelated",
    [
        cells([1.0, {"a": 1.0}]),
        cells([np.eye(2), "text"]),
        cells([1.4, 0.3]),
        cells([HUGE]),
        cells([1.0, cells([HUGE, HUGE])]),
        cells([PAGES, PAGES]),
        {"mass": HUGE, "more": {"pars": cells([1.4, 0.3])}},
    ],
)
def test_load_neither_reads_nor_selects_an_unrelated_variable(mat, unrelated):
    path = mat(Before=unrelated, J=PAGES, later=unrelated)
    assert np.array_equal(load(path), A)
    assert np.array_equal(load(path, "J"), A)


def test_load_prefers_a_top_level_variable_to_a_field_of_equal_length(mat):
    assert np.array_equal(load(mat(J=PAGES, r={"copy": 2 * PAGES})), A)
    assert load(mat(a=cells([1.5] * 100), dt=0.1)).shape == (100, 1, 1)
    with pytest.raises(ChoiceNeeded, match="Several"):
        load(mat(noise=PAGES[..., :2], r={"A": PAGES}))


def test_load_reads_a_few_scalar_cells_only_if_named_or_alone(mat):
    path = mat(pars=cells([1.4, 0.3]), dt=0.1)
    with pytest.raises(ChoiceNeeded, match="parameter lists") as caught:
        load(path)
    assert caught.value.names == ["pars"]
    assert load(path, "pars").tolist() == [[[1.4]], [[0.3]]]
    assert load(mat(a=cells([1.4, 0.3]))).tolist() == [[[1.4]], [[0.3]]]


@pytest.mark.parametrize(
    "data", [cells([*A, np.zeros((0, 0))]), cells([{"A": PAGES}]), cells(A[:6]).reshape(2, 3)]
)
def test_load_requires_a_name_if_most_matrices_are_in_unreadable_cells(mat, data):
    with pytest.raises(
        ChoiceNeeded, match="Only 'noise' could be a system, but most matrices are in 'J'"
    ):
        load(mat(J=data, noise=cells([np.eye(3), np.eye(3)])))


def test_load_requires_a_name_if_most_matrices_have_time_last(tmp_path):
    np.savez(tmp_path / "a.npz", J=PAGES, noise=A[:2])
    with pytest.raises(ChoiceNeeded, match="most matrices are in 'J'"):
        load(tmp_path / "a.npz")


@pytest.mark.parametrize("shape", [(3, 3, 200, 4), (4, 200, 3, 3), (200, 2, 2, 3), (2, 2, 9, 4, 5)])
def test_load_warns_when_an_ensemble_is_skipped(mat, tmp_path, shape):
    np.savez(tmp_path / "a.npz", runs=np.ones(shape), frames=np.ones((5, 3, 3)))
    for path in (tmp_path / "a.npz", mat(runs=np.ones(shape), frames=np.ones((3, 3, 5)))):
        with pytest.warns(ConvergenceWarning, match=r"'frames' was read.*'runs'.*name='frames'"):
            assert load(path).shape == (5, 3, 3)
        assert load(path, "frames").shape == (5, 3, 3)


def test_load_warns_when_cells_of_ensembles_are_skipped(mat):
    with pytest.warns(ConvergenceWarning, match="name='A'"):
        assert np.array_equal(load(mat(A=PAGES, runs=cells([np.ones((3, 3, 200, 4))] * 2))), A)


def test_load_selects_jacobians_over_hessians_without_a_warning(mat):
    assert np.array_equal(load(mat(J=PAGES, H=np.ones((3, *PAGES.shape)))), A)


def struct_array(count, **fields):
    steps = np.empty((1, count), dtype=[(name, object) for name in fields])
    for n in range(count):
        steps[0, n] = tuple(fields.values())
    return steps


@pytest.mark.slow
def test_load_warns_when_it_selects_a_scalar_field_of_a_struct_array(mat):
    path = mat(r=struct_array(100, t=0.5, x=np.ones(3)))
    with pytest.warns(ConvergenceWarning, match="name='r.t'"):
        assert load(path).shape == (100, 1, 1)
    assert load(path, "r.t").shape == (100, 1, 1)
    assert load(mat(r=struct_array(100, t=0.5, A=A[0]))).shape == (100, 3, 3)
    assert load(mat(r=struct_array(100, a=0.5), dt=0.1)).shape == (100, 1, 1)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, bool, np.int64])
@pytest.mark.parametrize("entries", [[1, 2, 0.5], [0, 0, 1], [0, 1, 0]])
def test_load_matches_scipy_on_duplicate_and_zero_sparse_entries(tmp_path, dtype, entries):
    matrix = csc_array((np.array(entries).astype(dtype), [0, 0, 1], [0, 2, 3]))
    savemat(tmp_path / "a.mat", {"J": cells([matrix, matrix])})
    expected = loadmat(tmp_path / "a.mat")["J"][0, 0].toarray()
    loaded = load(tmp_path / "a.mat")
    assert np.array_equal(loaded, [expected, expected])
    assert loaded.dtype == (np.float32 if dtype is np.float32 else np.float64)


def test_load_reads_logical_sparse_entries_tagged_as_doubles(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"J": cells([csc_array(np.ones((3, 3), dtype=bool))] * 2)})
    as_bytes, as_doubles = (np.array([kind, 9], dtype="=u4").tobytes() for kind in (2, 9))
    assert path.read_bytes().count(as_bytes) == 2
    path.write_bytes(path.read_bytes().replace(as_bytes, as_doubles))
    assert np.array_equal(load(path), np.ones((2, 3, 3)))


def test_load_truncates_a_long_variable_list_with_the_matrices_first(tmp_path):
    np.savez(tmp_path / "a.npz", **{f"x{i}": i for i in range(50)}, J=A)
    with pytest.raises(ChoiceNeeded, match=r"holds: 'J'.*and 31 more"):
        load(tmp_path / "a.npz", "K")


@pytest.mark.slow
def test_load_allocates_memory_only_for_the_selected_field(mat):
    large = np.zeros((2, 2, 250_000))
    path = mat(large=large, r={"before": large, "A": PAGES, "later": large})
    assert np.array_equal(load(path, "r.A"), A)
    assert peak_memory(lambda: load(path, "r.A")) < large.nbytes / 8
    assert peak_memory(lambda: chosen_variable(path, "r.later")) < large.nbytes / 8


def test_load_enforces_max_memory_in_every_format(saved):
    assert np.array_equal(load(saved, max_memory=A.nbytes), A)
    for function in (load, chosen_variable):
        with pytest.raises(ValueError, match=rf"{saved.name}.*504 bytes.*max_memory"):
            function(saved, max_memory=A.nbytes - 1)


def test_load_counts_sparse_cells_as_dense_for_max_memory(mat):
    with pytest.raises(ValueError, match=r"160,000,000,000 bytes.*max_memory"):
        load(mat(J=cells([HUGE, HUGE])))


def test_load_rejects_a_huge_array_from_its_header(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (5 * 10**8, 2, 2)}
        np.lib.format.write_array_header_2_0(file, header)
    with pytest.raises(ValueError, match=r"16,000,000,000 bytes.*max_memory"):
        load(tmp_path / "a.npy")


def test_load_does_not_report_lack_of_memory_as_damage(tmp_path, monkeypatch):
    def raise_memory_error(*arguments, **options):
        raise MemoryError

    np.save(tmp_path / "a.npy", A)
    monkeypatch.setattr(np.lib.format, "read_array", raise_memory_error)
    with pytest.raises(ValueError, match=r"memory ran out.*max_memory"):
        load(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("stored", "returned"),
    [("f2", "f2"), ("f4", "f4"), (">f4", "f4"), (">f8", "f8"), ("g", "f8"), ("i2", "f8")],
)
def test_load_preserves_low_precision_numpy_types(tmp_path, stored, returned):
    np.save(tmp_path / "a.npy", np.asfortranarray(A.astype(stored)))
    matrices = load(tmp_path / "a.npy")
    assert matrices.dtype == returned
    assert matrices.flags.c_contiguous
    assert np.array_equal(matrices, A.astype(stored))


def test_load_preserves_matlab_single_precision(mat):
    single = A.astype(np.float32)
    path = mat(pages=single.transpose(1, 2, 0), row=cells(single), mixed=cells([single[0], A[1]]))
    for name in ("pages", "row"):
        assert load(path, name).dtype == np.float32
        assert np.array_equal(load(path, name), single)
    assert np.array_equal(load(path, "mixed"), [single[0], A[1]])


def test_load_returns_a_writeable_array(tmp_path):
    savemat(tmp_path / "a.mat", {"J": np.ones((1, 1, 5))})  # its transpose needs no copy
    assert load(tmp_path / "a.mat").flags.writeable


def test_load_detects_a_flipped_bit_in_compressed_data(tmp_path):
    noise = np.random.default_rng(1).bytes(300_000)  # incompressible, so zlib stores it verbatim
    pages = np.frombuffer(noise[:800], np.uint8).reshape(2, 2, -1)
    rest = np.frombuffer(noise[800:], np.uint8)
    savemat(path := tmp_path / "a.mat", {"r": {"A": pages, "rest": rest}}, do_compression=True)
    assert np.array_equal(load(path), pages.transpose(2, 0, 1))
    content = bytearray(path.read_bytes())
    content[600] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"damaged.*incorrect data check"):
        load(path)


def test_load_decompresses_cells_once_to_list_and_once_to_read(tmp_path, monkeypatch):
    small = np.arange(80, dtype=np.uint8).reshape(20, 2, 2)  # each is stored inside its tag
    savemat(tmp_path / "a.mat", {"J": cells(small)}, do_compression=True)
    passes = Mock(wraps=zlib.decompressobj)
    monkeypatch.setattr(zlib, "decompressobj", passes)
    monkeypatch.setattr(inflating, "CHUNK_SIZE", 3)  # so that every tag spans several chunks
    assert np.array_equal(load(tmp_path / "a.mat"), small)
    assert passes.call_count == 2


@pytest.mark.parametrize("name", ["v6.mat", "v7.mat"])
def test_load_reads_mat_files_written_by_octave(name):
    """The script make.m in the same folder wrote these files."""
    expected = np.arange(1, 13).reshape(3, 2, 2).transpose(0, 2, 1) / 4
    for variable in ("r.A", "r.run.single", "steps.A"):
        assert np.array_equal(load(OCTAVE / name, variable), expected)
    assert load(OCTAVE / name, "r.run.single").dtype == np.float32
    expected[1] = 0
    assert np.array_equal(load(OCTAVE / name, "r.run.sparse"), expected)
    assert load(OCTAVE / name, "r.run.logical").tolist() == [[[1, 1], [1, 1]], [[0, 1], [0, 0]]]


@pytest.mark.parametrize("suffix", [".mat", ".dat"])
@pytest.mark.parametrize("kind", ["text", "binary", "hdf5", "zip"])
def test_load_identifies_unsupported_octave_formats(tmp_path, kind, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes((OCTAVE / f"{kind}.mat").read_bytes())
    with pytest.raises(ValueError, match=rf"Octave's -?{kind}.*save -v7") as caught:
        load(path)
    assert "truncated" not in str(caught.value)
