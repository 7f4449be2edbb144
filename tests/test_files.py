import pickle
import sys

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from angcore import load

A = np.random.default_rng(0).standard_normal((7, 3, 3))
PAGES = A.transpose(1, 2, 0)
OTHERS = {"dt": np.array([[0.1]]), "orbit": np.ones((8, 3))}


def cells(matrices):
    row = np.empty((1, len(matrices)), dtype=object)
    for i, matrix in enumerate(matrices):
        row[0, i] = matrix
    return row


def save_73(path, variables):
    """Write what MATLAB's save -v7.3 does: HDF5 behind a header, with the axes reversed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            kind = "cell" if value.dtype == object else "double"
            if kind == "cell":
                stored = [
                    file.create_dataset(f"#refs#/{i}", data=m.T) for i, m in enumerate(value.flat)
                ]
                value = np.array([[item.ref for item in stored]], dtype=h5py.ref_dtype)
            file.create_dataset(name, data=value.T).attrs["MATLAB_class"] = np.bytes_(kind)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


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
    with pytest.raises(ValueError, match=rf"{saved.name}.*(empty|truncated)"):
        load(saved)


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
        ("a.mat", lambda p: savemat(p, {"s": {"J": PAGES}}), "a struct: save the field"),
        ("a.mat", lambda p: savemat(p, {"J": 1j * PAGES}), "complex"),
        ("a.mat", lambda p: savemat(p, {"J": cells([A[0], np.eye(2)])}), "cell 2"),
        ("a.mat", lambda p: savemat(p, {"J": cells(A[:4]).reshape(2, 2)}), "row or column"),
    ],
)
def test_refusals(tmp_path, name, write, message):
    write(tmp_path / name)
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        load(tmp_path / name)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"nowhere\.mat"):
        load(tmp_path / "nowhere.mat")


def test_version_73_names_its_dependency(tmp_path, monkeypatch):
    save_73(tmp_path / "a.mat", {"J": PAGES})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ValueError, match="pip install h5py"):
        load(tmp_path / "a.mat")
