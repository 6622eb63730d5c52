"""Every Numba kernel, and what the kernels share. Nothing here knows a null or a statistic.

Each kernel is a faster way to something that a definition elsewhere says plainly, and the tests
hold the two equal. docs/performance.md says what each one does to be fast.
"""
