"""The sparsifier back end against the reference interpreter and SciPy, and what it refuses."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp

import edge_mlir
from edge_mlir import EdgeError, Tensor

SHAPES = {"A": "MK", "B": "KN", "C": "MK", "S": "MN", "Q": "MM", "T": "MKN", "X": "K", "Y": "M"}
SIZES = {"M": 5, "K": 6, "N": 4}
INTEGER, FLOAT, TROPICAL, BOOLEAN = "integer", "float", "integer, empty = inf", "Boolean"


def declaration(name, sizes, type):
    ranks = ", ".join(f"R{k} = {size}" for k, size in enumerate(sizes))
    return f"{name}^{{{ranks}}} -> {type}" if sizes else f"{name} -> {type}"


def program(einsum, result, type, backend="sparsifier", **options):
    """Z, with the sizes `result`, from those of the tensors above that the Einsum names."""
    tensors = {name: sizes for name, sizes in SHAPES.items() if f"{name}_" in einsum} | {"Z": result}
    declared = "\n".join(declaration(name, sizes, type) for name, sizes in tensors.items())
    text = f"- Tensors\n{declared}\n- Extended Einsum\n{einsum}\n"
    return edge_mlir.compile(text, backend=backend, outputs=["Z"], **options)


def draw(rng, name, type, dense, density):
    shape = tuple(SIZES[size] for size in SHAPES[name])
    present = rng.random(shape) < density
    # Small values of both signs, so that sums cancel.
    values = np.ones(shape, bool) if type == BOOLEAN else rng.choice([-2, -1, 1, 2], shape)
    if dense:
        return np.where(present, values, np.iinfo(np.int64).max if type == TROPICAL else 0)
    return Tensor.from_dict({tuple(at): values[tuple(at)].item() for at in np.argwhere(present).tolist()}, shape)


@pytest.mark.parametrize(
    ("einsum", "result", "type", "dense"),
    [
        ("Z_m = A_{m,k} . X_k", "M", FLOAT, "X"),
        ("Z_k = A_{m,k} . Y_m", "K", INTEGER, ""),
        ("Z_{m,n} = A_{m,k} . B_{k,n}", "MN", FLOAT, "B"),
        ("Z_{m,n} = A_{m,k} . B_{k,n}", "MN", INTEGER, ""),
        ("Z_{m,n} = A_{m,k} . B_{k,n}", "MN", BOOLEAN, ""),
        ("Z_{m,n} = A_{m,k} . B_{k,n}", "MN", FLOAT, "AB"),
        ("Z_{m,n} = A_{m,k} . C_{n,k}", "MM", "float32", ""),
        ("Z_{m,n} = S_{m,n} . A_{m,k} . B_{k,n}", "MN", FLOAT, "AB"),
        ("Z_{m,n} = Q_{m,j} . A_{j,k} . B_{k,n}", "MN", INTEGER, ""),
        ("Z_k = T_{m,k,n} . S_{m,n}", "K", INTEGER, ""),
        ("Z_{n,m} = T_{m,k,n} . X_k", "NM", FLOAT, "X"),
        ("Z = Q_{m,n} . Q_{n,m}", "", INTEGER, ""),
        ("W_{m,n} = A_{m,k} . B_{k,n}\nZ_{n,m} = W_{m,n} . S_{m,n} :: /\\ +(xor)", "NM", FLOAT, ""),
        ("Z_m = A_{m,k} . X_k :: /\\ +(∩) \\/ min(∪)", "M", TROPICAL, ""),
        ("Z_k = A_{m,k} . Y_m :: /\\ +(∩) \\/ min(∪)", "K", TROPICAL, "Y"),
        ("Z_{m,n} = A_{m,k} . B_{k,n} :: /\\ min(∩) \\/ max(∪)", "MN", INTEGER, ""),
        ("Z_{m,k} = A_{m,k} << C_{m,k}", "MK", INTEGER, ""),
        ("Z_{m,k} = A_{m,k} << C_{m,k}", "MK", FLOAT, "C"),
        ("Z_{m,k} = A_{m,k} . C_{m,k} :: /\\ -(∪)", "MK", "int8", ""),
        ("Z_{m,k} = A_{m,k} . not C_{m,k} :: /\\ <-(∩)", "MK", BOOLEAN, ""),
        ("Z_{m,k} = A_{m,k} * X_k + C_{m,k}", "MK", INTEGER, ""),
        ("Z_{k,m : m < k} = A_{m,k}", "KM", FLOAT, ""),
    ],
)
def test_equals_the_reference(einsum, result, type, dense):
    ours, reference = (program(einsum, result, type, backend) for backend in ("sparsifier", "reference"))
    rng = np.random.default_rng(1)
    found = 0
    for density in (0, 0.2, 0.5, 0.9):
        inputs = {name: draw(rng, name, type, name in dense, density) for name in SHAPES if f"{name}_" in einsum}
        expected = reference(**inputs)["Z"].to_dict()
        assert ours(**inputs)["Z"].to_dict() == expected
        found += len(expected)
    assert found


def test_large_products_equal_scipy_from_several_threads():
    rng = np.random.default_rng(2)
    a = sp.random_array((3000, 3000), density=0.003, format="csr", rng=rng)
    x = rng.random(3000)
    spmv, spgemm = (
        program("Z_m = A_{m,k} . X_k", "M", FLOAT),
        program("Z_{m,n} = A_{m,k} . B_{k,n}", "MN", FLOAT),
    )
    with ThreadPoolExecutor(3) as pool:
        for y, z in pool.map(lambda _: (spmv(A=a, X=x)["Z"], spgemm(A=a, B=a)["Z"]), range(6)):
            np.testing.assert_allclose(y.to_numpy(), a @ x)
            assert z.nnz == (a @ a).nnz
            assert abs(z.to_scipy() - a @ a).max() < 1e-12


def test_integers_keep_their_infinities_and_report_overflow():
    dot = program("Z = X_k . X_k", "", INTEGER)
    difference = program("Z_{m,k} = A_{m,k} - C_{m,k}", "MK", INTEGER)
    infinite = Tensor.from_dict({(0, 0): math.inf}, (1, 1))
    with pytest.raises(EdgeError, match=r"<string>:5:\d+: error: integer overflow .* Einsum Z"):
        dot(X=Tensor.from_dict({(0,): 2**32}, (2,)))
    with pytest.raises(EdgeError, match="inf - inf in the Einsum Z"):
        difference(A=infinite, C=infinite)
    assert dot(X=Tensor.from_dict({(0,): -math.inf, (1,): 3}, (2,)))["Z"].to_dict() == {(): math.inf}
    assert difference(A=Tensor.from_dict({(0, 0): 5}, (1, 1)), C=infinite)["Z"].to_dict() == {(0, 0): -math.inf}


def test_huge_shapes_work_or_are_refused_for_their_memory():
    a = Tensor.from_dict({(10**12, 3): 2, (5, 10**15): 1}, (2**62, 2**62))
    assert program("Z_{m,k} = A_{m,k} + C_{m,k}", "MK", INTEGER)(A=a, C=a)["Z"].to_dict() == {
        (10**12, 3): 4,
        (5, 10**15): 2,
    }
    with pytest.raises(EdgeError, match="half of the memory"):
        program("Z_m = A_{m,k}", "M", INTEGER)(A=a)


@pytest.mark.parametrize(
    ("einsum", "result", "reason"),
    [
        ("Z_m = Q_{m,m}", "M", "it reads a diagonal"),
        ("Z_m = Y_{m+1}", "M", "a subscript that is no rank variable"),
        ("Z_{m,k} = Y_m + X_k", "MK", "its union would repeat an operand along m"),
        ("Z_m = Y_m + 1", "M", "it has values where all its operands are absent"),
        ("Z_m = A_{m,k} :: \\/ -(∪)", "M", "associative and commutative"),
    ],
)
def test_refusals_give_the_place_and_the_reason(einsum, result, reason):
    rng = np.random.default_rng(3)
    inputs = {name: draw(rng, name, INTEGER, False, 0.5) for name in SHAPES if f"{name}_" in einsum}
    with pytest.raises(EdgeError, match=rf"<string>:\d:\d+: error: .* the Einsum Z: .*{reason}"):
        program(einsum, result, INTEGER)(**inputs)
