"""The transport workload in linopy with HiGHS. It gets its data as arrays, and prints only the optimum."""

import sys

import linopy
import numpy as np
import xarray as xr

data = np.load(sys.argv[1])
i, j = ({name: np.arange(len(data["a"]))} for name in "ij")
model = linopy.Model()
x = model.add_variables(lower=0, coords=i | j)
model.add_constraints(x.sum("j") <= xr.DataArray(data["a"], coords=i))
model.add_constraints(x.sum("i") >= xr.DataArray(data["b"], coords=j))
model.add_objective((xr.DataArray(data["d"], coords=i | j) * x).sum())
model.solve(solver_name="highs", io_api="direct", output_flag=False)
print("OBJECTIVE", model.objective.value)
