"""The compiled solver of regret, and the Python that drives it.

In reading order:

- ``_driver``: which programs the kernel takes, and the check of its answers.
- ``_choice``: when it is faster than HiGHS.
- ``_netting``, ``_table``: a problem as the compiled code takes it.
- ``_best_risks``: the best risk of each measure.
- ``_bands``: the few periods of a tall table that need a row of their own.
- ``_regrets``: which of many levels need to be solved at all.
- ``_search``, ``_cutting_planes``: the least regret.
- ``_compiled.pyx``: the simplex method and the cutting planes, in Cython.

Without a C compiler the package installs all the same, and HiGHS takes every fit.
"""

from ._driver import OnKernel as OnKernel
