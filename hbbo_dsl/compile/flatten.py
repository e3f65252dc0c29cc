"""Model to FlatModel."""

import numpy as np
from sympy import Expr

from hbbo_core.problem import Constraint, Variable
from hbbo_dsl.compile.flat_model import FlatModel
from hbbo_dsl.compile.graph import Graph
from hbbo_dsl.model.collector import collector_paused
from hbbo_dsl.model.model import Model, ModelVariable


@collector_paused()
def flatten(model: Model) -> FlatModel:
    graph = Graph(model)
    objective = graph.constant(0.0) if model.objective is None else graph.row_of(model.objective)
    program, inputs = graph.search_program([objective, *(graph.row_of(c.body) for c in model.constraints)])

    def value(expression: Expr) -> float:
        return graph.values[graph.row_of(expression)]

    def variable(v: ModelVariable) -> Variable:
        start = None if v.start is None else value(v.start)
        return Variable(v.name, value(v.lower), value(v.upper), start, v.step, v.values)

    derived = [param for param in model.params if param.derived]
    settings = [
        *(
            part
            for v in model.variables
            for part in (v.lower, v.upper, v.lower if v.start is None else v.start)
        ),
        *(end for c in model.constraints for end in (c.lower, c.upper)),
        *(entry for param in derived for entry in param.entries),
        *model.requirements,
    ]
    return FlatModel(
        title=model.title,
        sense=model.sense,
        has_objective=model.objective is not None,
        objective_name=model.objective_name,
        variables=tuple(map(variable, model.variables)),
        constraints=tuple(Constraint(c.name, value(c.lower), value(c.upper)) for c in model.constraints),
        options=dict(model.options),
        default_tolerances=model.default_tolerances,
        best=model.best,
        warnings=model.warnings,
        params={p.name: np.array(p.values, dtype=float).reshape(p.shape) for p in model.params},
        runtime=tuple(p.name for p in model.params if not (p.derived or p.structural)),
        derived=tuple(param.name for param in derived),
        program=program,
        inputs=np.array([graph.values[row] for row in inputs], dtype=float),
        setup=graph.setup_program([*inputs, *map(graph.row_of, settings)]),
    )
