"""Model to FlatModel."""

import numpy as np
from sympy import Expr

from hbbo_core.problem import Choices, Constraint, Entries, Gaps, Objective, Readings, Side, Variable
from hbbo_dsl.compile.flat_model import FlatModel
from hbbo_dsl.compile.graph import Graph
from hbbo_dsl.compile.stamping import search_program, setup_program
from hbbo_dsl.model.builder import Builder
from hbbo_dsl.model.collector import collector_paused
from hbbo_dsl.model.model import Model, ModelVariable
from hbbo_dsl.model.nodes import FUNCTIONS, Add, Negate


@collector_paused()
def flatten(model: Model) -> FlatModel:
    graph = Graph(model)
    objective = graph.constant(0.0) if model.objective is None else graph.row_of(model.objective)
    builder = Builder()
    bodies = [*(c.body for c in model.constraints), *(each.formula for each in model.objectives)]
    bodies += [_depth(model, gaps, builder) for gaps in model.gaps]
    program, inputs = search_program(graph, [objective, *map(graph.row_of, bodies)])
    choices, choice_inputs = _choices(model, graph, inputs) if model.choices else (None, {})
    readings, reading_inputs = _readings(model, graph)

    def value(expression: Expr) -> float:
        return float(graph.values[graph.row_of(expression)])

    def variable(v: ModelVariable) -> Variable:
        start = None if v.start is None else value(v.start)
        return Variable(v.name, value(v.lower), value(v.upper), start, v.step, v.values)

    runtime = [param for param in model.params if not (param.derived or param.structural)]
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
        runtime=tuple(param.name for param in runtime),
        derived=tuple(param.name for param in derived),
        program=program,
        inputs=graph.gather(graph.values, inputs),
        setup=setup_program(graph, [*inputs, *choice_inputs, *reading_inputs, *map(graph.row_of, settings)]),
        choices=choices,
        gaps=model.gaps,
        readings=readings,
        legend=model.legend,
        entries=tuple(Entries(param.name, param.axes) for param in runtime),
        objectives=tuple(Objective(each.name, each.sense) for each in model.objectives),
    )


def _depth(model: Model, gaps: Gaps, builder: Builder) -> Expr:
    """How far a variable lies within one of its gaps."""
    x, apply = model.variables[gaps.variable].symbol, builder.apply
    depths = [
        apply(FUNCTIONS["min"], apply(Add, x, -low) if low else x, apply(Add, high, apply(Negate, x)))
        for low, high in zip(gaps.ends[::2], gaps.ends[1::2], strict=True)
    ]
    return depths[0] if len(depths) == 1 else apply(FUNCTIONS["max"], *depths)


def _choices(model: Model, graph: Graph, search_inputs: dict[int, int]) -> tuple[Choices, dict[int, int]]:
    """Also return the rows that the inputs of their Program stand for."""
    numbers = {constraint.name: number for number, constraint in enumerate(model.constraints)}
    sides = {
        numbers[choice.constraint]: tuple(Side(side.text, len(side.comparisons)) for side in choice.sides)
        for choice in model.choices
    }
    comparisons = (c for choice in model.choices for side in choice.sides for c in side.comparisons)
    outputs = [graph.row_of(part) for c in comparisons for part in (c.lower, c.body, c.upper)]
    program, inputs = search_program(graph, outputs)
    units = tuple(unit for choice in model.choices for side in choice.sides for unit in side.units)
    equality_inputs = tuple(search_inputs[row] for row in graph.equality_rows if row in search_inputs)
    return Choices(
        sides, program, graph.gather(graph.values, inputs), equality_inputs, units * any(units)
    ), inputs


def _readings(model: Model, graph: Graph) -> tuple[Readings | None, dict[int, int]]:
    formulas = [*(value for _, value in model.shown), *model.residuals]
    formulas += [state for _, states in model.integrations for state in states]
    if not formulas:
        return None, {}
    program, inputs = search_program(graph, list(map(graph.row_of, formulas)))
    shown, integrations = tuple(name for name, _ in model.shown), tuple(ode for ode, _ in model.integrations)
    residuals = sum(graph.lengths.get(graph.row_of(residual), 1) for residual in model.residuals)
    return Readings(program, graph.gather(graph.values, inputs), shown, residuals, integrations), inputs
