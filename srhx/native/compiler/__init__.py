"""Turning kernels into machine code. Nothing outside this package knows Numba or LLVM.

Kernels are written with `kernels`, `lanes`, `structs` and `records`. `cache` gives their machine code: it
asks `versions` what the code depends on and `targets` which processor it may be for, looks in the folders of
`storage`, and has `processes` compile what is missing. Those processes run `build`, which uses `lowering`.
`shipping` puts the code into a wheel.
"""
