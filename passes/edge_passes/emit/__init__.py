"""The loop emitter, and the rest of the lowering from kernels to `scf`."""
