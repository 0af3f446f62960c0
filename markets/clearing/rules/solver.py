"""The one place that calls OR-Tools: GLOP for linear programs and HiGHS for integer ones, each on one thread."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from math import inf
from typing import Any

import numpy as np

from markets.clearing.rules.program import Floats, Indices, Program
from markets.clearing.rules.quiet import native_output_dropped

TimeLeft = Callable[[], float]  # in seconds
LONGEST_S = 10**7
# MathOpt's codes
BASIC = 5
FEASIBLE = 2


@dataclass(frozen=True)
class Outcome:
    x: Floats | None = None  # the best solution found
    bound: float = -inf  # no solution costs less
    proven: bool = False  # x is optimal or, without x, there is no solution


@dataclass(frozen=True)
class Vertex:
    """The optimum of a linear program, and its basis."""

    x: Floats
    duals: Floats
    column_status: Indices
    row_status: Indices


def solve(program: Program, time_limit_s: float, hint: Floats | None = None, **options: Any) -> Outcome:
    """Solves with no gap, unless HiGHS's `options` give one."""
    from ortools.math_opt import model_parameters_pb2, parameters_pb2

    parameters = parameters_pb2.SolveParametersProto()
    highs = parameters.highs
    tables: dict[type, Any] = {bool: highs.bool_options, int: highs.int_options, float: highs.double_options}
    for name, value in {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0, **options}.items():
        tables[type(value)][name] = value
    start = model_parameters_pb2.ModelSolveParametersProto()
    if hint is not None:
        _fill(start.solution_hints.add().variable_values, hint)
    answer = _run(program, parameters_pb2.SOLVER_TYPE_HIGHS, parameters, start, time_limit_s)
    if answer is None:
        # HiGHS refuses a number of threads if other code in this thread has started it with another.
        del highs.int_options["threads"]
        answer = _run(program, parameters_pb2.SOLVER_TYPE_HIGHS, parameters, start, time_limit_s)
    return outcome(answer)


def outcome(answer: Any) -> Outcome:
    from ortools.math_opt import result_pb2

    if answer is None:
        return Outcome()
    found = [s.primal_solution for s in answer.solutions if s.primal_solution.feasibility_status == FEASIBLE]
    reason = answer.termination.reason
    return Outcome(
        x=_array(found[0].variable_values) if found else None,
        bound=answer.termination.objective_bounds.dual_bound,
        proven=reason in (result_pb2.TERMINATION_REASON_OPTIMAL, result_pb2.TERMINATION_REASON_INFEASIBLE),
    )


def relax(program: Program, time_limit_s: float, near: Vertex | None = None) -> Vertex | None:
    """Solves without integrality, from the basis of `near`. Rows that are new since then come last."""
    from ortools.math_opt import model_parameters_pb2, parameters_pb2, result_pb2

    parameters = parameters_pb2.SolveParametersProto()
    parameters.glop.use_dual_simplex = True
    parameters.glop.use_preprocessing = False
    start = model_parameters_pb2.ModelSolveParametersProto()
    if near is not None:
        new_rows = np.full(len(program.row_lower) - len(near.row_status), BASIC)
        _fill(start.initial_basis.variable_status, near.column_status)
        _fill(start.initial_basis.constraint_status, np.append(near.row_status, new_rows))
    linear = replace(program, integer=np.zeros_like(program.integer))
    answer = _run(linear, parameters_pb2.SOLVER_TYPE_GLOP, parameters, start, time_limit_s)
    if answer is None or answer.termination.reason != result_pb2.TERMINATION_REASON_OPTIMAL:
        return None
    solution = answer.solutions[0]
    return Vertex(
        x=_array(solution.primal_solution.variable_values),
        duals=_array(solution.dual_solution.dual_values),
        column_status=_array(solution.basis.variable_status, np.int64),
        row_status=_array(solution.basis.constraint_status, np.int64),
    )


def _run(program: Program, kind: Any, parameters: Any, start: Any, time_limit_s: float) -> Any:
    """The solver's answer, or None if it fails or has no time."""
    from ortools.math_opt import callback_pb2, parameters_pb2
    from ortools.math_opt.core.python import solver

    if not time_limit_s > 0:
        return None
    parameters.time_limit.FromTimedelta(timedelta(seconds=min(time_limit_s, LONGEST_S)))
    model, setup = _model(program), parameters_pb2.SolverInitializerProto()
    no_callbacks = callback_pb2.CallbackRegistrationProto()
    try:
        with native_output_dropped():
            return solver.solve(model, kind, setup, parameters, start, None, no_callbacks, None, None)
    except Exception as error:
        if type(error).__name__ != "StatusNotOk":  # a class that OR-Tools does not export
            raise
        return None


def _fill(vector: Any, values: Floats | Indices) -> None:
    vector.ids.extend(range(len(values)))
    vector.values.extend(values.tolist())


def _array(vector: Any, kind: type = np.float64) -> Any:
    return np.fromiter(vector.values, kind, len(vector.values))


def _model(program: Program) -> Any:
    from ortools.math_opt import model_pb2

    model = model_pb2.ModelProto()
    model.variables.ids.extend(range(len(program.cost)))
    model.variables.lower_bounds.extend(program.lower.tolist())
    model.variables.upper_bounds.extend(program.upper.tolist())
    model.variables.integers.extend(program.integer.tolist())
    _fill(model.objective.linear_coefficients, program.cost)
    model.linear_constraints.ids.extend(range(len(program.row_lower)))
    model.linear_constraints.lower_bounds.extend(program.row_lower.tolist())
    model.linear_constraints.upper_bounds.extend(program.row_upper.tolist())
    model.linear_constraint_matrix.row_ids.extend(program.rows.tolist())
    model.linear_constraint_matrix.column_ids.extend(program.columns.tolist())
    model.linear_constraint_matrix.coefficients.extend(program.values.tolist())
    return model
