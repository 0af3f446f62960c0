"""The one place that calls OR-Tools."""

from dataclasses import dataclass
from datetime import timedelta
from math import inf
from typing import Any

import numpy as np

from markets.clearing.rules.program import Floats, Program
from markets.clearing.rules.quiet import native_output_dropped

LONGEST_S = 10**7


@dataclass(frozen=True)
class Outcome:
    x: Floats | None = None  # the best solution found
    bound: float = -inf  # no solution costs less
    proven: bool = False  # x is optimal or, without x, there is no solution
    duals: Floats | None = None
    spent_s: float = 0


def solve(program: Program, time_limit_s: float, hint: Floats | None = None, **options: Any) -> Outcome:
    """Runs HiGHS on one thread, with no gap unless `options` give one."""
    from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2, result_pb2
    from ortools.math_opt.core.python import solver

    parameters = parameters_pb2.SolveParametersProto()
    parameters.time_limit.FromTimedelta(timedelta(seconds=min(max(time_limit_s, 0.001), LONGEST_S)))
    highs = parameters.highs
    tables: dict[type, Any] = {
        bool: highs.bool_options,
        int: highs.int_options,
        float: highs.double_options,
        str: highs.string_options,
    }
    for name, value in {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0, **options}.items():
        tables[type(value)][name] = value
    start = model_parameters_pb2.ModelSolveParametersProto()
    if hint is not None:
        values = start.solution_hints.add().variable_values
        values.ids.extend(range(len(hint)))
        values.values.extend(hint.tolist())
    with native_output_dropped():
        answer = solver.solve(
            _model(program),
            parameters_pb2.SOLVER_TYPE_HIGHS,
            parameters_pb2.SolverInitializerProto(),
            parameters,
            start,
            None,
            callback_pb2.CallbackRegistrationProto(),
            None,
            None,
        )
    x = duals = None
    for solution in answer.solutions[:1]:
        if solution.primal_solution.feasibility_status == 2:
            x = np.array(solution.primal_solution.variable_values.values)
        if solution.HasField("dual_solution"):
            duals = np.array(solution.dual_solution.dual_values.values)
    reason = answer.termination.reason
    proven = reason in (result_pb2.TERMINATION_REASON_OPTIMAL, result_pb2.TERMINATION_REASON_INFEASIBLE)
    spent_s = answer.solve_stats.solve_time.ToNanoseconds() / 1e9
    return Outcome(x, answer.termination.objective_bounds.dual_bound, proven, duals, spent_s)


def _model(program: Program) -> Any:
    from ortools.math_opt import model_pb2

    model = model_pb2.ModelProto()
    model.variables.ids.extend(range(len(program.cost)))
    model.variables.lower_bounds.extend(program.lower.tolist())
    model.variables.upper_bounds.extend(program.upper.tolist())
    model.variables.integers.extend(program.integer.tolist())
    priced = np.flatnonzero(program.cost)
    model.objective.linear_coefficients.ids.extend(priced.tolist())
    model.objective.linear_coefficients.values.extend(program.cost[priced].tolist())
    model.linear_constraints.ids.extend(range(len(program.row_lower)))
    model.linear_constraints.lower_bounds.extend(program.row_lower.tolist())
    model.linear_constraints.upper_bounds.extend(program.row_upper.tolist())
    model.linear_constraint_matrix.row_ids.extend(program.rows.tolist())
    model.linear_constraint_matrix.column_ids.extend(program.columns.tolist())
    model.linear_constraint_matrix.coefficients.extend(program.values.tolist())
    return model
