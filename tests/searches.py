"""Searches to step by hand."""

from hbbo_core.runs.task import Task, make_plan


def start(problem, method, seed=0, **keywords):
    return Task(problem, make_plan(problem, method, **keywords), seed).start()


def prefixed(method, **options):
    return {f"{method}.{name}": value for name, value in options.items()}


def snapshot(search):
    return {name: array.copy() for name, array in search.arrays().items()}


def restore(search, state):
    for name, array in search.arrays().items():
        array[...] = state[name]
    search.check_restored()
