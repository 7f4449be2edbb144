import pickle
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
from angcore._formats import inflating
from angcore.files import ChoiceNeeded, chosen_variable

A = np.random.default_rng(0).standard_normal((7, 3, 3))
PAGES = A.transpose(1, 2, 0)
OTHERS = {"dt": np.array([[0.1]]), "orbit": np.ones((8, 3))}
OCTAVE = Path(__file__).parent / "data/octave"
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
    """Write HDF5 behind MATLAB's header."""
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


def test_each_format_gives_the_matrices_under_any_name(saved):
    assert np.array_equal(load(saved), A)
    renamed = saved.rename(saved.with_name(f"Hénon 数据{saved.suffix.upper()}"))
    assert np.array_equal(load(str(renamed)), A)


@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.6, 0.95])
def test_a_truncated_file_is_named(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(share * len(content))])
    for function in (load, chosen_variable):
        with pytest.raises(ValueError, match=rf"{saved.name}.*(empty|truncated)"):
            function(saved)


def test_a_cube_in_a_mat_file_is_read_as_pages(tmp_path):
    savemat(tmp_path / "cube.mat", {"J": PAGES[..., :3]})
    assert np.array_equal(load(tmp_path / "cube.mat"), A[:3])


def test_several_fitting_variables_need_a_name(tmp_path):
    np.savez(path := tmp_path / "two.npz", first=A, second=2 * A, **OTHERS)
    with pytest.raises(ValueError, match=r"Several.*'first'.*'second'.*name="):
        load(path)
    with pytest.raises(ValueError, match=r"no variable 'third'.*'first'"):
        load(path, "third")
    assert np.array_equal(load(path, "second"), 2 * A)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("The file was unpickled.",)


@pytest.mark.parametrize(
    ("name", "write", "message"),
    [
        ("a.npy", lambda p: np.save(p, np.array([Trap()])), "pickled objects"),
        ("a.npz", lambda p: np.savez(p, J=np.array([Trap()])), "pickled objects"),
        ("a.npy", lambda p: p.write_bytes(pickle.dumps(Trap())), "not a .npy file"),
        ("a.mat", lambda p: p.write_text("# Created by Octave\n" * 40), "not a .mat file.*-v7"),
        ("a.csv", lambda p: p.write_text("1,2"), "suffix is '.csv'"),
        ("a.npy", lambda p: np.save(p, PAGES), "transpose"),
        ("a.npy", lambda p: np.save(p, A[0]), "autonomous_angular_value"),
        ("a.npz", lambda p: np.savez(p, **OTHERS), r"No variable.*'orbit' \(shape \(8, 3\)\)"),
        ("a.mat", lambda p: savemat(p, {"J": 1j * PAGES}), "complex"),
        ("a.mat", lambda p: save_73(p, {"J": 1j * PAGES}), "complex"),
        ("a.mat", lambda p: savemat(p, {"J": cells([A[0], 1j * A[1]])}), "complex"),
        ("a.mat", lambda p: savemat(p, {"J": HUGE}), "one matrix"),
        ("a.mat", lambda p: savemat(p, {"J": cells([])}), "empty"),
        ("a.mat", lambda p: savemat(p, {"J": cells([A[0], np.eye(2)])}), "cell 2"),
        ("a.mat", lambda p: savemat(p, {"J": cells(A[:4]).reshape(2, 2)}), "row or column"),
    ],
)
def test_refusals(tmp_path, name, write, message):
    write(tmp_path / name)
    for function in (load, chosen_variable):
        with pytest.raises(ValueError, match=f"{name}.*{message}"):
            function(tmp_path / name)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.mat"):
        load(tmp_path / "nowhere.mat")


def test_version_73_names_its_dependency(tmp_path, monkeypatch):
    save_73(tmp_path / "a.mat", {"J": PAGES})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="pip install h5py"):
        load(tmp_path / "a.mat")


@pytest.mark.parametrize("function", [load, chosen_variable])
@pytest.mark.parametrize("name", [None, "third", "r"])
def test_a_needed_choice_carries_the_names_that_fit(mat, function, name):
    with pytest.raises(ChoiceNeeded, match=r"a\.mat") as caught:
        function(mat(J=PAGES[..., :5], pars=cells([1.4, 0.3]), r={"A": cells(A), "dt": 0.1}), name)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert copy.names == ["J", "r.A"]
    assert str(copy) == str(caught.value)


def test_a_field_is_found_at_any_depth(mat):
    path = mat(pars=cells([1.4, 0.3]), r={"note": "text", "A": PAGES, "dt": 0.1})
    assert chosen_variable(path) == "r.A"
    assert np.array_equal(load(path), A)
    path = mat(r={"A": PAGES, "run": {"x": 1.0, "B": cells(2 * A)}, "z": 3 * PAGES})
    for name, factor in {"r.A": 1, "r.run.B": 2, "r.z": 3}.items():
        assert np.array_equal(load(path, name), factor * A)


def test_a_struct_array_holds_one_matrix_for_each_step(mat):
    steps = np.empty((1, len(A)), dtype=[("t", object), ("A", object), ("x", object)])
    for n, matrix in enumerate(A):
        steps[0, n] = (0.1 * n, matrix, matrix[0])
    assert np.array_equal(load(mat(steps=steps)), A)


def test_sparse_cells_are_made_dense(mat):
    expected = np.triu(A)
    expected[2] = 0
    assert np.array_equal(load(mat(J=cells([csc_array(m) for m in expected]))), expected)


@pytest.mark.parametrize(
    "bystander",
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
def test_a_bystander_is_neither_read_nor_chosen(mat, bystander):
    path = mat(Before=bystander, J=PAGES, later=bystander)
    assert np.array_equal(load(path), A)
    assert np.array_equal(load(path, "J"), A)


def test_what_version_0_1_chose_rightly_needs_no_name(mat):
    assert np.array_equal(load(mat(J=PAGES, r={"copy": 2 * PAGES})), A)
    assert load(mat(a=cells([1.5] * 100), dt=0.1)).shape == (100, 1, 1)
    with pytest.raises(ChoiceNeeded, match="Several"):
        load(mat(noise=PAGES[..., :2], r={"A": PAGES}))


def test_cells_of_scalars_are_read_only_by_name_or_alone(mat):
    path = mat(pars=cells([1.4, 0.3]), A=A[0])
    with pytest.raises(ChoiceNeeded, match="settings") as caught:
        load(path)
    assert caught.value.names == ["pars"]
    assert load(path, "pars").tolist() == [[[1.4]], [[0.3]]]
    assert load(mat(a=cells([1.4, 0.3]))).tolist() == [[[1.4]], [[0.3]]]


@pytest.mark.parametrize(
    "data", [cells([*A, np.zeros((0, 0))]), cells([{"A": PAGES}]), cells(A[:6]).reshape(2, 3)]
)
def test_a_bystander_does_not_stand_in_for_data_that_cannot_be_read(mat, data):
    with pytest.raises(ChoiceNeeded, match="Only 'noise' fits, but most matrices are in 'J'"):
        load(mat(J=data, noise=cells([np.eye(3), np.eye(3)])))


def test_a_bystander_does_not_stand_in_for_data_with_time_last(tmp_path):
    np.savez(tmp_path / "a.npz", J=PAGES, noise=A[:2])
    with pytest.raises(ChoiceNeeded, match="most matrices are in 'J'"):
        load(tmp_path / "a.npz")


@pytest.mark.parametrize("shape", [(3, 3, 200, 4), (4, 200, 3, 3), (200, 2, 2, 3), (2, 2, 9, 4, 5)])
def test_a_variable_beside_an_ensemble_is_read_with_a_warning(mat, tmp_path, shape):
    np.savez(tmp_path / "a.npz", runs=np.ones(shape), frames=np.ones((5, 3, 3)))
    for path in (tmp_path / "a.npz", mat(runs=np.ones(shape), frames=np.ones((3, 3, 5)))):
        with pytest.warns(ConvergenceWarning, match=r"'frames' fits.*'runs'.*name='frames'"):
            assert load(path).shape == (5, 3, 3)
        assert load(path, "frames").shape == (5, 3, 3)


def test_so_is_one_beside_cells_of_ensembles(mat):
    with pytest.warns(ConvergenceWarning, match="name='A'"):
        assert np.array_equal(load(mat(A=PAGES, runs=cells([np.ones((3, 3, 200, 4))] * 2))), A)


def test_hessians_beside_the_jacobians_leave_no_doubt(mat):
    assert np.array_equal(load(mat(J=PAGES, H=np.ones((3, *PAGES.shape)))), A)


def struct_array(count, **fields):
    steps = np.empty((1, count), dtype=[(name, object) for name in fields])
    for n in range(count):
        steps[0, n] = tuple(fields.values())
    return steps


def test_a_scalar_field_of_a_struct_array_is_read_with_a_warning(mat):
    path = mat(r=struct_array(100, t=0.5, x=np.ones(3)))
    with pytest.warns(ConvergenceWarning, match="name='r.t'"):
        assert load(path).shape == (100, 1, 1)
    assert load(path, "r.t").shape == (100, 1, 1)
    assert load(mat(r=struct_array(100, t=0.5, A=A[0]))).shape == (100, 3, 3)
    assert load(mat(r=struct_array(100, a=0.5), dt=0.1)).shape == (100, 1, 1)


@pytest.mark.parametrize("dtype", [np.float64, np.float32, bool, np.int64])
@pytest.mark.parametrize("entries", [[1, 2, 0.5], [0, 0, 1], [0, 1, 0]])
def test_sparse_cells_with_repeated_or_zero_entries_are_as_scipy_reads_them(
    tmp_path, dtype, entries
):
    matrix = csc_array((np.array(entries).astype(dtype), [0, 0, 1], [0, 2, 3]))
    savemat(tmp_path / "a.mat", {"J": cells([matrix, matrix])})
    theirs = loadmat(tmp_path / "a.mat")["J"][0, 0].toarray()
    ours = load(tmp_path / "a.mat")
    assert np.array_equal(ours, [theirs, theirs])
    assert ours.dtype == (np.float32 if dtype is np.float32 else np.float64)


def test_logical_sparse_entries_that_matlab_tags_as_doubles(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"J": cells([csc_array(np.ones((3, 3), dtype=bool))] * 2)})
    as_bytes, as_doubles = (np.array([kind, 9], dtype="=u4").tobytes() for kind in (2, 9))
    assert path.read_bytes().count(as_bytes) == 2
    path.write_bytes(path.read_bytes().replace(as_bytes, as_doubles))
    assert np.array_equal(load(path), np.ones((2, 3, 3)))


def test_a_long_listing_is_cut_but_shows_the_matrices(tmp_path):
    np.savez(tmp_path / "a.npz", **{f"x{i}": i for i in range(50)}, J=A)
    with pytest.raises(ChoiceNeeded, match=r"holds: 'J'.*and 31 more"):
        load(tmp_path / "a.npz", "K")


def test_only_the_chosen_field_takes_memory(mat):
    large = np.zeros((2, 2, 250_000))
    path = mat(large=large, r={"before": large, "A": PAGES, "later": large})
    assert np.array_equal(load(path, "r.A"), A)
    assert peak_memory(lambda: load(path, "r.A")) < large.nbytes / 8
    assert peak_memory(lambda: chosen_variable(path, "r.later")) < large.nbytes / 8


def test_the_size_is_checked_in_every_format(saved):
    assert np.array_equal(load(saved, max_memory=A.nbytes), A)
    for function in (load, chosen_variable):
        with pytest.raises(ValueError, match=rf"{saved.name}.*504 bytes.*max_memory"):
            function(saved, max_memory=A.nbytes - 1)


def test_sparse_cells_count_as_dense(mat):
    with pytest.raises(ValueError, match=r"160,000,000,000 bytes.*max_memory"):
        load(mat(J=cells([HUGE, HUGE])))


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    with open(tmp_path / "a.npy", "wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (5 * 10**8, 2, 2)}
        np.lib.format.write_array_header_2_0(file, header)
    with pytest.raises(ValueError, match=r"16,000,000,000 bytes.*max_memory"):
        load(tmp_path / "a.npy")


def test_lack_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def exhausted(*arguments, **options):
        raise MemoryError

    np.save(tmp_path / "a.npy", A)
    monkeypatch.setattr(np.lib.format, "read_array", exhausted)
    with pytest.raises(ValueError, match=r"memory ran out.*max_memory"):
        load(tmp_path / "a.npy")


@pytest.mark.parametrize(
    ("stored", "returned"),
    [("f2", "f2"), ("f4", "f4"), (">f4", "f4"), (">f8", "f8"), ("g", "f8"), ("i2", "f8")],
)
def test_low_precision_is_kept(tmp_path, stored, returned):
    np.save(tmp_path / "a.npy", np.asfortranarray(A.astype(stored)))
    matrices = load(tmp_path / "a.npy")
    assert matrices.dtype == returned
    assert matrices.flags.c_contiguous
    assert np.array_equal(matrices, A.astype(stored))


def test_matlabs_single_precision_is_kept(mat):
    single = A.astype(np.float32)
    path = mat(pages=single.transpose(1, 2, 0), row=cells(single), mixed=cells([single[0], A[1]]))
    for name in ("pages", "row"):
        assert load(path, name).dtype == np.float32
        assert np.array_equal(load(path, name), single)
    assert np.array_equal(load(path, "mixed"), [single[0], A[1]])


def test_the_result_may_be_changed(tmp_path):
    savemat(tmp_path / "a.mat", {"J": np.ones((1, 1, 5))})  # it needs no copy to turn the axes
    assert load(tmp_path / "a.mat").flags.writeable


def test_a_changed_bit_in_compressed_data_is_noticed(tmp_path):
    noise = np.random.default_rng(1).bytes(300_000)  # zlib stores it as it is
    pages = np.frombuffer(noise[:800], np.uint8).reshape(2, 2, -1)
    rest = np.frombuffer(noise[800:], np.uint8)
    savemat(path := tmp_path / "a.mat", {"r": {"A": pages, "rest": rest}}, do_compression=True)
    assert np.array_equal(load(path), pages.transpose(2, 0, 1))
    content = bytearray(path.read_bytes())
    content[600] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"damaged.*incorrect data check"):
        load(path)


def test_compressed_cells_are_inflated_in_one_pass_to_list_and_one_to_read(tmp_path, monkeypatch):
    small = np.arange(80, dtype=np.uint8).reshape(20, 2, 2)  # each fits into its tag
    savemat(tmp_path / "a.mat", {"J": cells(small)}, do_compression=True)
    passes = Mock(wraps=zlib.decompressobj)
    monkeypatch.setattr(zlib, "decompressobj", passes)
    monkeypatch.setattr(inflating, "CHUNK", 3)  # so that every tag lies across chunks
    assert np.array_equal(load(tmp_path / "a.mat"), small)
    assert passes.call_count == 2


@pytest.mark.parametrize("name", ["v6.mat", "v7.mat"])
def test_files_that_octave_wrote(name):
    """They were made by make.m in their folder."""
    expected = np.arange(1, 13).reshape(3, 2, 2).transpose(0, 2, 1) / 4
    for variable in ("r.A", "r.run.single", "steps.A"):
        assert np.array_equal(load(OCTAVE / name, variable), expected)
    assert load(OCTAVE / name, "r.run.single").dtype == np.float32
    expected[1] = 0
    assert np.array_equal(load(OCTAVE / name, "r.run.sparse"), expected)
    assert load(OCTAVE / name, "r.run.logical").tolist() == [[[1, 1], [1, 1]], [[0, 1], [0, 0]]]


@pytest.mark.parametrize("suffix", [".mat", ".dat"])
@pytest.mark.parametrize("kind", ["text", "binary", "hdf5", "zip"])
def test_octaves_own_formats_are_named(tmp_path, kind, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_bytes((OCTAVE / f"{kind}.mat").read_bytes())
    with pytest.raises(ValueError, match=rf"Octave's -?{kind}.*save -v7") as caught:
        load(path)
    assert "truncated" not in str(caught.value)
