"""Damaged files give a tensor or an EdgeError, the same in bulk as line by line."""

import gzip
import io
import os
import random
import re

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from edge_mlir import EdgeError, Tensor, read
from edge_mlir.io import census, large_files, table, write
from edge_mlir.operands import with_rank

ROUNDS = int(os.environ.get("EDGE_FUZZ_ROUNDS", "100"))
TEXTS = {
    "real.mtx": b"%%MatrixMarket matrix coordinate real symmetric\n% c\n4 4 2\n2 1 1.5\n3 3 -2.0e1\n",
    "whole.mtx": b"%%MatrixMarket matrix coordinate integer general\n4 4 3\n2 1 15\n3 3 -2\n4 1 0\n",
    "array.mtx": b"%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n",
    "g.wel": b"# edges\n0 1 2\n1 2 3\n2 0 4\n0 1 2\n",
    "real.wel": b"0 0 2.5\n1 0 -3e1\n20 10 .5\n0 0 2.5\n",
    "snap.txt": b"# From\tTo\n0\t1\n10\t0\n2\t20\n",
    "g.el": b"al bo\nbo cy\ncy al\n",
    "g.csv": b'source,target,weight,note\n"a",b,1.5,x\nb,c,2,y\n',
    "g.gr": b"c x\np sp 3 2\na 1 2 5\na 2 3 7\n",
    "g.graph": b"3 2 11\n1 2 5\n1 1 5 3 7\n1 2 7\n",
    "t.tns": b"3 2\n2 2 2\n1 1 1 2.5\n2 1 2 3\n",
}
PIECES = [*b'0 1 9 - . e , ; " # % nan inf true x [ { 1e999 4294967296 9223372036854775807'.split()]
PIECES += [b" ", b"\t", b"\n", b"\r", b"\0", b"\xff", b"\xc2\xa0", b"9" * 30, b"9" * 5000]


def sample(name, folder):
    if name in TEXTS:
        return TEXTS[name]
    if name.endswith(".gz"):
        return gzip.compress(TEXTS["g.wel"], mtime=0)
    if name.endswith(".npz"):
        stream = io.BytesIO()
        sparse.save_npz(stream, sparse.csr_array(np.eye(3)), compressed=False)
        return stream.getvalue()
    write(Tensor.from_networkx(nx.path_graph(["b", "a", 3])), folder / name)
    return (folder / name).read_bytes()


def damaged(data, generator):
    for _ in range(generator.randint(1, 3)):
        start = generator.randrange(len(data) + 1)
        piece = generator.choice([b"", *generator.sample(PIECES, 2), data[start - 5 : start]])
        data = data[:start] + piece + data[start + generator.choice([0, 0, 1, 1, len(piece), 6]) :]
    return data


def outcome(path, options):
    try:
        tensor = read(path, **options)
        return repr((tensor.shape, tensor.to_dict(), with_rank(tensor, 1).shape))
    except EdgeError as error:
        assert path.name in str(error)
        return str(error)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*TEXTS, "g.gz", "g.npz", "ours.npy", "ours.csv", "ours.mtx", "ours.tns"])
def test_damaged_files(tmp_path, monkeypatch, name):
    generator, path, original = random.Random(name), tmp_path / name, sample(name, tmp_path)
    for _ in range(ROUNDS):
        data = damaged(original, generator)
        path.write_bytes(data)
        options = generator.choice([{}, {}, {"undirected": True}, {"relabel": True}, {"duplicates": "sum"}])
        by_lines = outcome(path, options)
        with monkeypatch.context() as patch:
            patch.setattr(table, "SMALL_BYTES", 0)
            assert outcome(path, options) == by_lines, data
            patch.setattr(large_files, "LARGE_BYTES", 0)
            assert outcome(path, options) == by_lines, data


@pytest.mark.parametrize(
    ("field", "value"),
    [(b"pattern", rb""), (b"integer", rb" -?\d+"), (b"real", rb" -?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")],
)
def test_the_census_takes_what_a_regular_expression_takes(field, value):
    generator, entry = random.Random(0), re.compile(rb"\d+ \d+%b\n" % value)
    starts, words = [b"1 23", b"456 7 ", b"8 9 ", b""], [b"0", b"12", b"3456789", *(bytes([c]) for c in b" .-+eEx")]
    lines = [
        generator.choice(starts) + b"".join(generator.choices(words, k=generator.randrange(6))) + b"\n"
        for _ in range(30 * ROUNDS)
    ]
    entries = list(filter(entry.fullmatch, lines))
    assert census.Census(b"".join(entries), field).count == len(entries) > ROUNDS
    for line in sorted(set(lines) - set(entries)):
        with pytest.raises(ValueError, match="no plain entry"):
            census.Census(b"".join([*generator.sample(entries, 9), line, entries[0]]), field)
