"""Reads statements in order, and gathers them into a Model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from sympy import Expr, Symbol

from hbbo_core.options import OPTIONS, check_option
from hbbo_core.problem import MOST_OBJECTIVES, Legend, OptionValue
from hbbo_dsl.elaborate.comparisons import continuation_help
from hbbo_dsl.elaborate.constraints import ConstraintStatement
from hbbo_dsl.elaborate.context import AlreadyReportedError, Cell, Context, Function
from hbbo_dsl.elaborate.definitions import define
from hbbo_dsl.elaborate.expressions import Expressions
from hbbo_dsl.elaborate.objective import Objective
from hbbo_dsl.elaborate.params import Params
from hbbo_dsl.elaborate.shown import Shown
from hbbo_dsl.elaborate.survey import Survey
from hbbo_dsl.elaborate.tables import Value
from hbbo_dsl.elaborate.usage import used_symbols, warn_if_unused
from hbbo_dsl.elaborate.variables import VariableStatement
from hbbo_dsl.model.model import Model, ModelChoice, ModelConstraint, ModelObjective
from hbbo_dsl.syntax.diagnostics import Diagnostic
from hbbo_dsl.syntax.lines import DECLARERS, too_deep
from hbbo_dsl.syntax.repairs import SHOW_FORM
from hbbo_dsl.syntax.source import Source
from hbbo_dsl.syntax.tree import LimitError, TextError, Tree

_KEYWORDS = {"param": "param", "variable": "var", "let": "let"}


class Reader:
    def __init__(self, source: Source, overrides: Mapping[str, object], may_roll: bool) -> None:
        self._source, self._overrides = source, overrides
        self._context = Context(source, may_roll=may_roll)
        self._expressions = Expressions(self._context)
        self._params = Params(self._expressions, overrides)
        self._firsts: dict[str, Tree] = {}  # of the things that a file may have only once
        self._in_constraints = False
        self._title: str | None = None
        self._objective, self._shown = Objective(self._expressions), Shown(self._context)
        self._objectives: dict[Tree, Objective] = {}  # by statement; the first is `_objective`
        self._symbols: dict[Tree, list[Symbol]] = {}  # of the variables, by the name in their statement
        self._constraint_units: dict[str, str] = {}
        self._constraints: list[ModelConstraint] = []
        self._choices: list[ModelChoice] = []
        self._definitions: dict[str, Expr] = {}
        self._options: dict[str, OptionValue] = {}
        self._rules: dict[str, Callable[[Tree], None]] = {
            "title": self._read_title,
            "param": lambda tree: self._declare(tree, self._params.declare),
            "let": lambda tree: self._declare(tree, lambda tree: define(tree, self._expressions)),
            "variable": lambda tree: self._declare(tree, self._read_variable),
            "objective": self._read_objective,
            "section": self._read_section,
            "constraint": self._read_constraint,
            "show": self._shown.read,
            "best": self._read_best,
            "option": self._read_option,
            "faulty": self._skip,
        }

    def read(self, statements: Sequence[Tree]) -> Model:
        self._context.survey = lambda: self._survey(statements)
        for statement in statements:
            self._foresee_declaration(statement)
        for statement in statements:
            try:
                self._rules[statement.kind](statement)
            except TextError as error:
                self._source.report(error)
            except RecursionError:
                self._source.report(too_deep(statement))
            except AlreadyReportedError:
                pass
        self._context.survey = None
        self._params.check_names()
        self._source.raise_errors()
        model = self._model()
        self._check_use(statements, model)
        self._source.raise_errors()
        return replace(model, warnings=tuple(warning for _, warning in sorted(self._source.warnings.items())))

    def _survey(self, statements: Sequence[Tree]) -> None:
        try:
            Survey(self._context, self._overrides).count(statements)
        except LimitError as error:
            self._source.report(error)

    def _foresee_declaration(self, statement: Tree) -> None:
        if statement.kind in _KEYWORDS:
            keyword, name = _KEYWORDS[statement.kind], statement.parts[0]
        elif statement.kind == "faulty" and len(statement.parts) > 1 and statement.parts[0].kind in DECLARERS:
            keyword, name = statement.parts[0].kind, statement.parts[1]
        else:
            return
        self._context.declarations.setdefault(
            name.text, Tree("span", statement.start, statement.end, keyword)
        )

    def _skip(self, statement: Tree) -> None:
        """Keep a statement that did not parse from causing more errors."""
        first, second = statement.parts[0], statement.parts[-1]
        if first.kind in (*DECLARERS, "NAME") and second.kind == "NAME":
            self._context.names.setdefault(second.text, None)
        self._in_constraints |= first.kind == "subject" or second.text.lower() == "to"

    def _only_once(self, thing: str, where: Tree, message: str, help: str) -> None:
        first = self._firsts.setdefault(thing, where)
        if first is not where:
            raise TextError(where, message, f"the first is on line {self._source.line_of(first)}; {help}")

    def _declare(self, statement: Tree, meaning_of: Callable[[Tree], Value | Function]) -> None:
        name, names = statement.parts[0], self._context.names
        self._only_once(f"name {name.text}", name, f"'{name.text}' is declared twice", "rename one")
        try:
            meaning = meaning_of(statement)
        except (TextError, AlreadyReportedError):
            names[name.text] = None
            raise
        names[name.text] = meaning if isinstance(meaning, Function) else Cell(meaning)
        if isinstance(meaning, Expr) and meaning.args:
            self._definitions[name.text] = meaning

    def _read_variable(self, statement: Tree) -> Value:
        variables = VariableStatement(statement, self._expressions)
        self._symbols[statement.parts[0]] = variables.symbols
        return variables.declare()

    def _read_title(self, statement: Tree) -> None:
        self._only_once("title", statement, "a model has one title, and this is a second", "remove one")
        self._title = statement.parts[-1].text[1:-1]

    def _read_objective(self, statement: Tree) -> None:
        keyword, label = statement.parts[0], statement.part("LABEL")
        if not (label and all(each.part("LABEL") for each in self._objectives)):
            help = "name each to see their trade-off, as in 'minimize cost: ...', or make one a constraint"
            self._only_once("objective", keyword, "a model has one objective, and this is a second", help)
        else:
            self._firsts.setdefault("objective", keyword)
            name = label.text
            self._only_once(f"objective {name}", label, f"two objectives are named '{name}'", "rename one")
        if len(self._objectives) == MOST_OBJECTIVES:
            message = f"a model has at most {MOST_OBJECTIVES} objectives"
            raise TextError(keyword, message, "add some up with weights, or make them constraints")
        self._objectives[statement] = Objective(self._expressions) if self._objectives else self._objective
        self._objectives[statement].read(statement)

    def _read_section(self, _statement: Tree) -> None:
        self._in_constraints = True

    def _read_constraint(self, statement: Tree) -> None:
        if not self._in_constraints:
            raise self._outside_section(statement)
        if label := statement.part("LABEL"):
            name = label.text
            self._only_once(f"constraint {name}", label, f"two constraints are named '{name}'", "rename one")
        else:
            name = f"line {self._source.line_of(statement)}"
            if self._firsts.setdefault(name, statement) is not statement:
                name += f", constraint {len(self._constraints) + 1}"
        family = ConstraintStatement(statement, name, self._expressions)
        for constraint, choice in family.constraints():
            self._constraints.append(constraint)
            if choice:
                self._choices.append(choice)
        self._constraint_units |= family.units

    def _outside_section(self, statement: Tree) -> TextError:
        body = statement.parts[-1]
        label = statement.part("LABEL")
        if label and label.text.lower() in ("min", "max"):
            return TextError(label, f"unknown statement '{label.text}'", f"write {label.text.lower()}imize")
        if self._source.quote(body).partition("(")[0].strip().lower() == "show":
            return TextError(body, "'show' takes names, on its own line and with no brackets", SHOW_FORM)
        while body.kind in ("implication", "disjunction", "conjunction"):
            body = body.parts[0].ungrouped()
        if body.kind != "comparison":
            help = continuation_help(statement, self._source) or "start it with a keyword, such as minimize"
            return TextError(statement, "this line is not a statement", help)
        name = body.parts[0]
        if name.kind == "NAME" and body.parts[1].text == "=" and name.text not in self._context.names:
            self._context.names[name.text] = None
            help = f"write 'param {name.text} = ...' for a constant, or 'let {name.text} = ...' for a formula"
            return TextError(name, "a definition begins with a keyword", help)
        self._in_constraints = True
        return TextError(statement, "a constraint must come after 'subject to'", "add that line above it")

    def _constant(self, tree: Tree, role: str) -> float:
        term = self._context.run(self._expressions.scalar(tree, {}))
        self._context.quantities.require_plain([term], tree, role)
        return self._context.settled(term, tree, role)

    def _read_best(self, statement: Tree) -> None:
        self._only_once("best", statement, "a model has one best value, and this is a second", "remove one")
        self._objective.read_best(statement.parts[-1])

    def _read_option(self, statement: Tree) -> None:
        _, dotted, body = statement.parts
        name = ".".join(part.text for part in dotted.parts)
        self._only_once(f"option {name}", dotted, f"the option '{name}' is set twice", "remove one")
        value: OptionValue
        if body.kind == "STRING":
            value = body.text[1:-1]
        elif body.kind == "NAME" and body.text not in self._context.names:
            value = body.text
        else:
            number = self._constant(body, "an option")
            value = int(number) if number.is_integer() and abs(number) < 1e15 else number
        try:
            self._options[name] = check_option(name, value)
        except ValueError as error:
            raise TextError(body if name in OPTIONS else dotted, str(error)) from None

    def _check_use(self, statements: Sequence[Tree], model: Model) -> None:
        if not model.variables:
            message = (
                "the model has no variables" if statements else "the file is empty: it has no statements"
            )
            self._source.errors.append(
                Diagnostic(message, self._source.file, help="begin with: var x in [0, 1]")
            )
            return
        if model.objectives and "best" in self._firsts:
            message = "'best' is the value of one objective, and this model has several"
            self._source.report(TextError(self._firsts["best"], message, "remove it"))
        used = used_symbols(model)
        self._params.check_sizes(used)
        for name, symbols in self._symbols.items():
            warn_if_unused(name, symbols, used, self._context)

    def _model(self) -> Model:
        context, objective = self._context, self._objective
        is_best_stale = self._params.changed and not objective.best_follows_params
        several = {each.name or "": each for each in self._objectives.values() if len(self._objectives) > 1}
        return Model(
            variables=tuple(self._context.variables.values()),
            objective=objective.formula,
            sense=objective.sense,
            constraints=tuple(self._constraints),
            title=self._title,
            objective_name=objective.name,
            params=self._params.finished(),
            definitions=self._definitions,
            requirements=tuple(self._context.terms.requirements.values()),
            options=self._options,
            best=None if is_best_stale else objective.best,
            choices=tuple(self._choices),
            gaps=tuple(context.gaps),
            shown=tuple(self._shown.values.items()),
            residuals=() if several else objective.residuals,
            integrations=tuple(context.integrations),
            legend=Legend(
                context.labels,
                context.units,
                self._params.units,
                self._constraint_units,
                objective.name,
                objective.unit.text,
                {name: each.unit.text for name, each in several.items() if each.unit.text},
            ),
            objectives=tuple(
                ModelObjective(name, each.sense, each.formula, each.residuals)
                for name, each in several.items()
            ),
        )
