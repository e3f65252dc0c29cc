"""What a notebook shows of a front, above the knee's variables and constraints."""

from hbbo_core.result import Result
from hbbo_dsl.report.canvas import canvas, render
from hbbo_dsl.report.front import Front
from hbbo_dsl.report.front_plot import front_panel
from hbbo_dsl.report.markup import image, paragraph, table

WIDTH = 6.5  # in inches


def front_fragment(result: Result) -> str:
    front = Front(result)
    panel = front_panel(front)
    with canvas(WIDTH, panel.height) as sheet:
        panel.draw(sheet.add_subfigure(sheet.add_gridspec()[0]))
        picture = image(render(sheet, "svg"), "The front")
    return table(front.marks_table()) + paragraph(front.exchange()) + picture + paragraph("At the knee:")
