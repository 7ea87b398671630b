"""The disk cache of compiled programs."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse

import edge_mlir
from edge_mlir.runtime import cache, llvm

TEXT = """- Tensors
A^{M, N}, Y^{M, N}, Z^{M} -> float
- Extended Einsum
Y_{m, n} = f(A_{m, n})
Z_m = Y_{m, n}
"""
MATRIX = np.array([[1.0, 2.0], [0.0, 4.0]])


def double(x):
    return 2 * x


def triple(x):
    return 3 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("EDGE_MLIR_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compiles(monkeypatch):
    """Has an entry for each time that machine code was made."""
    made, compile_object = [], llvm.compile_object
    monkeypatch.setattr(llvm, "compile_object", lambda *arguments: made.append(1) or compile_object(*arguments))
    return made


def sums(text=TEXT, matrix=MATRIX, function=double, **options):
    return edge_mlir.compile(text, functions={"f": function}, **options)(A=matrix)["Z"].to_numpy().tolist()


def test_the_key_has_all_that_changes_the_code_and_nothing_else(compiles, monkeypatch):
    assert sums() == sums() == sums(threads=1, max_generations=5) == [6, 8]
    assert sums(matrix=np.ones((3, 1))) == [2, 2, 2]
    assert len(compiles) == 1
    assert sums(function=triple) == [9, 12]
    assert sums(TEXT.replace("= Y_", "= 2 * Y_")) == [12, 16]
    same = [
        sums("\n" + TEXT),  # The places in its messages differ.
        sums(matrix=scipy.sparse.csr_array(MATRIX)),
        sums(outputs=["Y", "Z"]),
        sums(disable=["fuse"]),
        sums(schedule={"einsum": {"Z": {"order": ["n", "m"]}}}),
        sums(schedule={"einsum": {"Z": {"order": ["m", "n"]}}}),
    ]
    monkeypatch.setattr(cache, "_compiler_digest", lambda: b"a newer compiler")
    same.append(sums())
    monkeypatch.setattr(llvm, "host_processor", lambda: (b"generic", b""))
    same.append(sums())
    assert same == [[6, 8]] * 8
    assert len(compiles) == 11


def test_a_schedule_is_keyed_by_what_it_says(tmp_path, compiles):
    for text, total in (("parallel = false", 1), ("parallel = false # again", 1), ("parallel = true", 2)):
        (path := tmp_path / "s.toml").write_text(f"[einsum.Z]\n{text}")
        assert sums(schedule=path) == [6, 8]
        assert len(compiles) == total


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[:-100],
        lambda data: data[:-500] + bytes([data[-500] ^ 1]) + data[-499:],
    ],
    ids=["emptied", "cut", "flipped"],
)
def test_a_damaged_entry_is_replaced(folder, compiles, damage):
    sums()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert sums() == sums() == [6, 8]
    assert len(compiles) == 2


def test_an_entry_under_another_key_is_a_miss(folder):
    cache.store("one", b"code")
    (folder / "one.program").rename(folder / "other.program")
    assert cache.load("other") is None


@pytest.mark.parametrize("obstacle", ["read-only", "file", "off"])
def test_a_cache_that_cannot_be_written_does_no_harm(folder, monkeypatch, obstacle):
    if obstacle == "read-only":
        folder.mkdir(mode=0o500)
    elif obstacle == "file":
        folder.write_text("")
    else:
        monkeypatch.setenv("EDGE_MLIR_CACHE", "")
    assert sums() == [6, 8]
    assert folder.exists() == (obstacle != "off")


def test_a_write_that_fails_leaves_no_file(folder):
    (folder / "key.program").mkdir(parents=True)
    cache.store("key", b"code")
    assert cache.load("key") is None
    assert [path.name for path in folder.iterdir()] == ["key.program"]


def test_readers_never_see_half_of_an_entry(folder):
    payloads = [bytes([k]) * 300_000 for k in range(4)]
    cache.store("key", payloads[0])

    def race(payload):
        for _ in range(30):
            cache.store("key", payload)
            assert cache.load("key") in payloads

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(race, payloads))
    assert len(list(folder.iterdir())) == 1


def test_rivals_may_compile_the_same_program(folder):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda _: sums(), range(3))) == [[6, 8]] * 3
    assert len(list(folder.iterdir())) == 1


def test_the_oldest_entries_make_room(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MAX_ENTRIES", 6)
    for number in range(30):
        cache.store(str(number), b"code")
    assert 3 <= len(list(folder.iterdir())) <= 6
