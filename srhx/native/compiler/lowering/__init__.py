"""What kernels, lanes and structs mean to Numba. Only the build process imports this.

Numba first *types* a function, and then *lowers* it: it writes LLVM's instructions with a `builder`. A `kind`
here is a type of Numba's, and an `ir.Value` is the result of an instruction.
"""
