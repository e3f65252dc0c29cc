from hbbo_core.local.levenberg import LevenbergMarquardt
from hbbo_core.local.solver import LocalSolver

def with_sample(solver: LevenbergMarquardt) -> LocalSolver: ...
