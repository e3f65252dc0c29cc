"""The picture of an answer. Beside its main panel goes the landscape, if there are two variables."""

from functools import partial

from hbbo_core.result import Result
from hbbo_dsl.loading.loader import LoadedProblem
from hbbo_dsl.report import sentences
from hbbo_dsl.report.canvas import Panel, canvas, label, render
from hbbo_dsl.report.convergence_plot import draw_convergence
from hbbo_dsl.report.grid_plot import grid_panel
from hbbo_dsl.report.landscape_plot import draw_landscape
from hbbo_dsl.report.limits_plot import limits_panel
from hbbo_dsl.report.sweep_plot import draw_sweep, sweep_height
from hbbo_dsl.report.text import counted, figure
from hbbo_dsl.studies.grids import Grid
from hbbo_dsl.studies.sweeps import Sweep

# In inches.
WIDTH, PLANAR_WIDTHS = 7.5, (6.5, 5)
LANDSCAPE_HEIGHT, CONVERGENCE_HEIGHT, TITLE_HEIGHT = 4.8, 1.8, 0.3


def draw(problem: LoadedProblem, answer: Result | Sweep | Grid, file_format: str) -> bytes:
    """The picture as a `png`, `svg` or `pdf` file."""
    panels = _panels(problem, answer)
    heights = [panel.height for panel in panels]
    planar = not isinstance(answer, Grid) and len(answer.variables) == len(problem.variables) == 2
    planar = planar and not (problem._objectives and answer.success)  # the contours are of one objective
    width, height = (
        (sum(PLANAR_WIDTHS), max(sum(heights), LANDSCAPE_HEIGHT)) if planar else (WIDTH, sum(heights))
    )
    with canvas(width, height + TITLE_HEIGHT) as sheet:
        places = sheet.add_gridspec(
            len(panels), 1 + planar, height_ratios=heights, width_ratios=PLANAR_WIDTHS[: 1 + planar]
        )
        for row, panel in enumerate(panels):
            panel.draw(sheet.add_subfigure(places[row, 0]))
        if planar and not isinstance(answer, Grid):
            draw_landscape(sheet.add_subfigure(places[:, 1]), *_scene(problem, answer))
        sheet.suptitle(
            f"{label(problem.title, 32)}: {label(_caption(problem, answer), 40)}", x=0.01, ha="left"
        )
        return render(sheet, file_format)


def _panels(problem: LoadedProblem, answer: Result | Sweep | Grid) -> list[Panel]:
    """From the top down."""
    if isinstance(answer, Grid):
        return [grid_panel(answer)]
    if isinstance(answer, Sweep):
        return [Panel(sweep_height(answer), partial(draw_sweep, sweep=answer))]
    if answer._front_size:
        return _front_panels(problem, answer)
    if answer.fit:
        from hbbo_dsl.report.fit_plot import fit_panel  # which imports SymPy

        main: Panel | None = fit_panel(problem, answer, answer.fit)
    else:
        main = limits_panel(problem, answer)
    convergence = partial(draw_convergence, problem=problem, result=answer)
    return (
        [main, Panel(CONVERGENCE_HEIGHT, convergence)]
        if main
        else [Panel(2 * CONVERGENCE_HEIGHT, convergence)]
    )


def _front_panels(problem: LoadedProblem, result: Result) -> list[Panel]:
    from hbbo_dsl.report.along_plot import along_panel
    from hbbo_dsl.report.front import Front
    from hbbo_dsl.report.front_plot import front_panel

    front = Front(result)
    return list(filter(None, [front_panel(front), along_panel(front) or limits_panel(problem, result)]))


def _caption(problem: LoadedProblem, answer: Result | Sweep | Grid) -> str:
    if isinstance(answer, Grid):
        feasible = sum(result.success for _, result in answer)
        return f"{counted(len(answer), 'cell')}, {feasible:,} feasible"
    if isinstance(answer, Sweep):
        return sentences.sweep_verdict(answer)
    has_one_value = answer.success and not problem._objectives
    return (has_one_value and sentences.objective(problem, answer)) or sentences.verdict(answer)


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
