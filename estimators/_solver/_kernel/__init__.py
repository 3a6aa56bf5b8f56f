"""The compiled solver, and the Python that drives it.

In reading order:

- ``_driver``: which fits the kernel takes, the calls, and the check of their answers.
- ``_netting``: one signed variable for a purchase and a short sale.
- ``_compiled.pyx``: the simplex method and the cutting planes, in Cython.

Without a C compiler the package installs all the same, and HiGHS takes every fit.
"""

from ._driver import OnKernel as OnKernel
