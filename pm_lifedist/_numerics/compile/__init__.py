"""Formulas as machine code: traced, written as LLVM assembly, compiled, and kept on disk."""
