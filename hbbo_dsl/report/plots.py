"""The picture of an answer: convergence or the sweep, and beside it the landscape of two variables."""

from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report import sentences
from hbbo_dsl.report.canvas import canvas, literal, render
from hbbo_dsl.report.convergence_plot import draw_convergence
from hbbo_dsl.report.landscape_plot import draw_landscape
from hbbo_dsl.report.sweep_plot import draw_sweep, sweep_height
from hbbo_dsl.report.text import figure, shortened
from hbbo_dsl.studies.sweeps import Sweep


def draw(problem: LoadedProblem, answer: Result | Sweep, file_format: str) -> bytes:
    """The picture as a `png`, `svg` or `pdf` file."""
    planar = len(answer.variables) == len(problem.variables) == 2
    height = max(sweep_height(answer), 5) if isinstance(answer, Sweep) else 5
    with canvas(11 if planar else 7.5, height) as sheet:
        left, *right = sheet.subfigures(1, 2 if planar else 1, squeeze=False)[0]
        if isinstance(answer, Sweep):
            caption = sentences.sweep_verdict(answer)
            draw_sweep(left, answer)
        else:
            caption = (answer.success and sentences.objective(problem, answer)) or sentences.verdict(answer)
            draw_convergence(left, problem, answer)
        if planar:
            draw_landscape(right[0], *_scene(problem, answer))
        sheet.suptitle(
            literal(f"{shortened(problem.title, 40)}: {shortened(caption, 40)}"), x=0.01, ha="left"
        )
        return render(sheet, file_format)


def _scene(problem: LoadedProblem, answer: Result | Sweep) -> tuple[LoadedProblem, Result, list[Result], str]:
    """The problem to map, its answer, the other answers to join up, and words that say which it is."""
    if isinstance(answer, Result):
        return problem, answer, [], ""
    feasible = [(value, result) for value, result in answer if result.success]
    candidates = feasible or list(answer)
    value, result = candidates[len(candidates) // 2]
    trail = [result for _, result in feasible]
    return (
        problem.with_params({answer.param: value}),
        result,
        trail,
        f" at {answer.param} = {figure(value, 7)}",
    )
