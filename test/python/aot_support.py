"""Builds C programs against programs that were compiled ahead of time."""

import subprocess

import numpy as np

from edge_mlir import aot
from edge_mlir.aot.interface import Interface
from edge_mlir.backend import Operand
from edge_mlir.binding import Binder
from edge_mlir.runtime.handles import native_type
from edge_mlir.storage import Dense, Points, Rows, numpy_type

# Saves each result as words: its layout, rank, count and shape, then its arrays.
_DRIVER = """
#include "program.h"
#include <stdio.h>
#include <stdlib.h>

static void *blocks[256];
static int block_count;

/* On the heap and of just the right size, so that a memory checker sees any read past the end. */
static void *load(const char *path, size_t size) {
  FILE *file = fopen(path, "rb");
  void *block = blocks[block_count++] = malloc(size);
  if (fread(block, 1, size, file) != size)
    abort();
  fclose(file);
  return block;
}

static void save(const edge_tensor *tensor, size_t value_size) {
  int64_t head[] = {tensor->layout, tensor->rank, tensor->count};
  fwrite(head, 8, 3, stdout);
  fwrite(tensor->shape, 8, tensor->rank, stdout);
  fwrite(tensor->values, value_size, tensor->count, stdout);
  if (tensor->layout == EDGE_CSR) {
    fwrite(tensor->offsets, 8, tensor->shape[0] + 1, stdout);
    fwrite(tensor->columns, 4, tensor->count, stdout);
  }
  for (int k = 0; tensor->layout == EDGE_POINTS && k < tensor->rank; ++k)
    fwrite(tensor->coordinates[k], 8, tensor->count, stdout);
}

int main(int count, char **words) {
  edge_options options = {atoll(words[1]), atoll(words[2]), atoll(words[3]), atoll(words[4])};
  program_inputs in = program_default_inputs();
  program_results out;
  INPUTS
  edge_status status = program_run(&in, &options, &out);
  while (block_count)
    free(blocks[--block_count]);
  if (status == EDGE_OK) {
    RESULTS
  }
  fputs(out.message, stderr);
  program_free(&out);
  return status;
}
"""


class CallError(Exception):
    pass


def build(folder, source, *parts, compiler=("cc", "-std=c99"), suffix="c"):
    (folder / f"main.{suffix}").write_text(source)
    flags = ["-Wall", "-Werror", "-pedantic", "-g", f"-Wl,-rpath,{folder}", "-lm", "-pthread"]
    subprocess.run([*compiler, f"main.{suffix}", *parts, *flags, "-o", "main"], cwd=folder, check=True)
    return folder / "main"


class Driver:
    """A C program that makes one call, with the inputs that Python would pass."""

    def __init__(self, folder, definition, inputs, processor=None):
        module = definition.lower(definition.variant(inputs))
        binder = Binder(module)
        self._folder, self._signature, self._binding = folder, binder.signature, binder.bind(inputs)
        aot.export(module, definition.settings.pipeline, str(folder / "program.o"), processor)
        interface = Interface("program", binder.signature)
        arguments = dict(zip(binder.signature.inputs, self._binding.arguments, strict=True))
        lines = [
            f"in.{field.name} = {self._input(interface, field, arguments[field.parameter])};"
            for field in interface.inputs
        ]
        saves = [
            f"save(&out.{field.name}, sizeof({interface.element_name(field.type.element)}));"
            for field in interface.results
        ]
        source = _DRIVER.replace("INPUTS", "\n".join(["(void)load;", *lines])).replace("RESULTS", "\n".join(saves))
        self.path = build(folder, source, "program.o")

    def _array(self, array, dtype):
        if array is None:
            return "NULL"
        path = self._folder / f"array{len(list(self._folder.glob('array*')))}"
        path.write_bytes(np.asarray(array).astype(dtype).tobytes())
        return f'load("{path}", {path.stat().st_size})'

    def _input(self, interface, field, argument):
        element = field.type.element
        if not isinstance(argument, Operand):
            argument = Operand((), Dense(np.array(argument, numpy_type(element))))
        storage, shape = argument.storage, argument.shape
        if field.parameter.kind == "set":
            members = storage.coordinates[0] if isinstance(storage, Points) else np.flatnonzero(storage.values)
            return f"edge_members({len(members)}, {self._array(members, np.int64)})"
        values, sizes = self._array(storage.values, native_type(element)), self._array(shape, np.int64)
        if not shape:
            return f"*({interface.element_name(element)} *){values}"
        if isinstance(storage, Rows):
            levels = f"{self._array(storage.offsets, np.int64)}, {self._array(storage.columns, np.int32)}"
            return f"edge_csr({shape[0]}, {shape[1]}, {levels}, {values})"
        if isinstance(storage, Dense):
            return f"edge_dense({len(shape)}, {sizes}, {values})"
        levels = ", ".join(self._array(level, np.int64) for level in storage.coordinates)
        count = len(storage.coordinates[0])
        return f"edge_points({len(shape)}, {sizes}, {count}, (const int64_t *[]){{{levels}}}, {values})"

    def __call__(self, threads=0, max_generations=0, memory_limit=0, as_points=0, under=()):
        options = map(str, (threads, max_generations, memory_limit, as_points))
        finished = subprocess.run([*under, self.path, *options], capture_output=True, timeout=300)
        if finished.returncode:
            raise CallError(finished.returncode, finished.stderr.decode())
        data, self.layouts = memoryview(finished.stdout), []

        def take(count, dtype=np.int64):
            nonlocal data
            array = np.frombuffer(data, dtype, count)
            data = data[array.nbytes :]
            return array

        operands = []
        for result in self._signature.results:
            layout, rank, count = take(3)
            shape, element = tuple(take(rank).tolist()), result.type.element
            values = take(count, native_type(element)).astype(numpy_type(element))
            self.layouts.append(("dense", "csr", "points")[layout - 1])
            if layout == 2:
                storage = Rows(take(shape[0] + 1), take(count, np.int32), values)
            elif layout == 3 and rank:
                storage = Points(tuple(take(count) for _ in shape), values)
            else:
                storage = Dense((values if count or rank else np.array(result.type.empty, values.dtype)).reshape(shape))
            operands.append(Operand(shape, storage))
        return self._binding.results(operands)
