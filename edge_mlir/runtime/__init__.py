"""The compiled back ends: from a lowered module to machine code, and calls into it."""
