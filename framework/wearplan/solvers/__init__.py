"""HiGHS and other solvers on the model's matrices, with bounds and conflicts."""
