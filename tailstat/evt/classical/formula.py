"""Design matrices from formulas that cannot run code.

formulaic evaluates a term as Python. A formula may come from a saved model, so each term is
first checked against a short grammar: columns, numbers, arithmetic and the transforms below.
"""

import ast
import math
import re
import warnings
from collections.abc import Iterable
from copy import deepcopy
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from tailstat.core import checks
from tailstat.core.dates import holds_dates
from tailstat.core.errors import InputError
from tailstat.core.features import MAX_DESIGN_CATEGORIES, as_numbers, as_table, holds_categories
from tailstat.core.memory import require_room
from tailstat.core.names import find_column
from tailstat.core.types import BoolArray, FloatArray

_ELEMENTWISE = ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs", "sin", "cos", "tanh")
_ELEMENTWISE_PAIRS = ("minimum", "maximum")
_NUMPY = {name: getattr(np, name) for name in (*_ELEMENTWISE, *_ELEMENTWISE_PAIRS)}
_TRANSFORMS = ("C", "I", "center", "scale", "poly", "bs", "cr", "cc")
_KEYWORDS = ("df", "degree", "knots", "levels", "lower_bound", "upper_bound", "extrapolation")
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Mod, ast.FloorDiv, ast.Pow)
# formulaic pastes a term's text into source code, so a label holds no quote or backslash.
_PLAIN_TEXT = re.compile(r"[^\"'`\\\x00-\x1f]*")


def parse(formula: str) -> tuple[Any, list[str]]:
    """The checked formula and the names of the columns it reads."""
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.utils.code import sanitize_variable_names

    try:
        parsed = Formula(formula)
    except (FormulaicError, SyntaxError, ValueError, KeyError, IndexError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f'the formula {formula!r} cannot be read ({reason}). Write it like "~ year + soi".'
        ) from None
    if not isinstance(parsed, SimpleFormula) or not len(parsed):
        raise InputError(
            f'the formula {formula!r} must be a right-hand side alone, like "~ year + soi".'
        )
    columns: list[str] = []
    for factor in (factor for term in parsed for factor in term.factors):
        if factor.eval_method.value == "lookup":
            columns.append(factor.expr)
        elif factor.eval_method.value == "python":
            aliases: dict[str, str] = {}
            code = sanitize_variable_names(factor.expr, {}, aliases)
            columns += [
                aliases.get(name, name) for name in _names(ast.parse(code, mode="eval").body)
            ]
    return parsed, list(dict.fromkeys(columns))


def _names(node: ast.expr) -> list[str]:
    """The columns in an expression of the allowed grammar."""
    match node:
        case ast.Name(id=name) if not name.startswith("__") and name != "np":
            return [name]
        case ast.Constant(value=int() | float()):
            return []
        case ast.Attribute(value=ast.Name(id="np"), attr="pi"):
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _names(node.operand)
        case ast.BinOp() if isinstance(node.op, _ARITHMETIC):
            names = _names(node.left) + _names(node.right)
            if names or not isinstance(node.op, ast.Pow):  # 9**9**9**9 would never return
                return names
        case ast.Compare():
            return [name for part in (node.left, *node.comparators) for name in _option(part)]
        case ast.Call() if _is_transform(node.func) and all(
            option.arg in _KEYWORDS for option in node.keywords
        ):
            names = [name for argument in node.args for name in _names(argument)]
            return names + [name for option in node.keywords for name in _option(option.value)]
    raise InputError(
        f"a formula cannot hold {ast.unparse(node)!r}. It may use columns, numbers, arithmetic, "
        f"comparisons and {', '.join((*_TRANSFORMS, *_NUMPY))}. Make anything else a column."
    )


def _option(node: ast.expr) -> list[str]:
    """A keyword's value or a side of a comparison, which may also be a label or a list."""
    match node:
        case ast.Constant(value=str(text)) if _PLAIN_TEXT.fullmatch(text):
            return []
        case ast.List() | ast.Tuple():
            return [name for item in node.elts for name in _option(item)]
    return _names(node)


def _is_transform(node: ast.expr) -> bool:
    match node:
        case ast.Name(id=name):
            return name in _TRANSFORMS or name in _NUMPY
        case ast.Attribute(value=ast.Name(id="np"), attr=name):
            return name in _NUMPY
    return False


def covariates(formulas: Iterable[str], data: Any) -> pd.DataFrame:
    """The columns of `data` that the formulas read."""
    names = list(dict.fromkeys(name for formula in formulas for name in parse(formula)[1]))
    if data is None:
        raise InputError(f"the formulas read {', '.join(names)}. Pass the table as `data`.")
    table = as_table(data)
    frame = table[[find_column(name, table.columns) for name in names]]
    frame = frame.set_axis(names, axis=1).reset_index(drop=True).infer_objects()
    for name in names:
        column = frame[name]
        if column.dtype.kind in "Om" and not (
            holds_dates(column) or holds_categories(column, name)
        ):
            frame[name] = as_numbers(column, name)  # formulaic would take decimals for labels
    return frame


def complete_rows(frame: pd.DataFrame, missing: str) -> BoolArray:
    """Which rows have every covariate. The others are an error unless `missing="drop"`."""
    gaps = frame.isna() | frame.isin([np.inf, -np.inf])
    incomplete = gaps.to_numpy().any(axis=1)
    if incomplete.all() or (incomplete.any() and missing != "drop"):
        counts = ", ".join(f"{name} in {count:,}" for name, count in gaps.sum().items() if count)
        remedy = 'Fill them in, or pass missing="drop" to leave them out.'
        raise InputError(
            f"{incomplete.sum():,} of {len(frame):,} rows lack a covariate ({counts}). "
            + (remedy if missing == "raise" else "Fill them in.")
        )
    return ~incomplete


class Coded(NamedTuple):
    """A formula's matrix, its column names, and the centres and knots of its transforms."""

    matrix: FloatArray
    names: list[str]
    state: dict[str, Any]


def design_matrix(
    formula: str, fitted: pd.DataFrame, new: pd.DataFrame | None = None, state: Any = None
) -> Coded:
    """The `fitted` rows, or `new` ones coded like them; `state` is that of an earlier call."""
    from formulaic import ModelSpec
    from formulaic.errors import DataMismatchWarning, FormulaicError

    parsed, columns = parse(formula)
    # Integers overflow in a power, so they stay integers only to name the levels of C(column).
    codes = [str(f.expr) for term in parsed for f in term.factors if f.expr.startswith("C(")]
    kept = {name for code in codes for name in parse(code)[1]}
    new = None if new is None else _plain(_typed_like(new, fitted[columns]), kept, prune=False)
    fitted, context = _plain(fitted[columns], kept), _context()
    if new is not None and state is not None:  # all that is then needed of the fit is its labels
        labelled = [name for name in columns if name in kept or not is_numeric_dtype(fitted[name])]
        fitted = fitted.drop_duplicates(labelled) if labelled else fitted[:1]
    # As an array: in a frame, a column named Intercept would replace the intercept.
    options: dict[str, Any] = {"output": "numpy", "transform_state": deepcopy(state or {})}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error", DataMismatchWarning)
        try:
            width = _modest_width(formula, parsed, fitted)
            # The first call leaves room for the solver; later ones build only their own matrix.
            require_room(len(fitted if new is None else new), width, 6 if state is None else 2)
            matrix = ModelSpec(parsed, na_action="ignore", **options).get_model_matrix(
                fitted, context
            )
            if new is not None:
                matrix = matrix.model_spec.get_model_matrix(new, context)
            values = np.asarray(matrix, dtype=float)
        except InputError:
            raise
        except (DataMismatchWarning, FormulaicError, TypeError, ValueError) as error:
            raise InputError(
                f"the formula {formula!r} does not fit these rows: {str(error).splitlines()[0]} "
                "Check the columns' types, and use only categories seen in the fit."
            ) from None
    if bad := int((~np.isfinite(values)).any(axis=1).sum()):
        raise InputError(
            f"the formula {formula!r} is undefined in {bad:,} of {len(values):,} rows. "
            "Check for the logarithm of zero or a division by zero."
        )
    names = list(matrix.model_spec.column_names)
    names = [f"`{name}`" if name in names[:at] else name for at, name in enumerate(names)]
    return Coded(values, names, matrix.model_spec.transform_state)


@cache
def _context() -> dict[str, Any]:
    """What a formula may call. A cubic spline's columns add to 1, so like those of a factor they
    give one up beside an intercept."""
    from formulaic.materializers import FactorValues
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_transform

    def spanning(spline: Any) -> Any:
        def transform(*args: Any, _state: Any = None, **options: Any) -> Any:
            basis = spline(*args, _state=_state, **options)
            return FactorValues(basis, spans_intercept=True, drop_field=1)

        return stateful_transform(transform)

    return _NUMPY | {name: spanning(TRANSFORMS[name]) for name in ("cr", "cc")}


def _modest_width(formula: str, parsed: Any, fitted: pd.DataFrame) -> int:
    """A formula's number of columns, counted before any is built. Too many are refused."""
    width = sum(math.prod(_width(factor, fitted) for factor in term.factors) for term in parsed)
    if width > MAX_DESIGN_CATEGORIES + len(parsed):
        raise InputError(
            f"the formula {formula!r} has about {width:,} terms, and the limit is "
            f"{MAX_DESIGN_CATEGORIES:,}. Leave out identifiers, or group the rare categories."
        )
    return width


def _width(factor: Any, frame: pd.DataFrame) -> int:
    """About how many columns a factor of a term gives."""
    from formulaic import Formula

    if factor.eval_method.value == "lookup":
        return 1 if is_numeric_dtype(frame[factor.expr]) else frame[factor.expr].nunique()
    if not factor.expr.startswith(("C(", "poly(", "bs(", "cr(", "cc(")):
        return 1

    # In place of its columns, each of these transforms gives their number.
    def levels(x: Any, *_: Any, **__: Any) -> FloatArray:
        return np.full(len(frame), pd.Series(x).nunique())

    def freedom(_: Any, df: Any = 1, *__: Any, degree: Any = 1, **___: Any) -> FloatArray:
        return np.full(len(frame), max(df, degree))

    context = _NUMPY | {"C": levels} | dict.fromkeys(("poly", "bs", "cr", "cc"), freedom)
    return int(np.max(Formula(f"0 + {factor.expr}").get_model_matrix(frame, context=context)))


def _plain(frame: pd.DataFrame, integers: set[str], prune: bool = True) -> pd.DataFrame:
    """Columns in the types that formulaic knows; a category without rows has no coefficient."""
    plain = frame.copy()
    for name, column in frame.items():
        if holds_dates(column):
            plain[name] = as_numbers(column, str(name), dated=True)
        elif isinstance(column.dtype, pd.CategoricalDtype):
            plain[name] = column.cat.remove_unused_categories() if prune else column
        elif not is_numeric_dtype(column):
            plain[name] = column.astype(object)
        else:
            plain[name] = column.astype(
                getattr(column.dtype, "numpy_dtype", column.dtype) if name in integers else float
            )
    return plain


def _typed_like(new: pd.DataFrame, fitted: pd.DataFrame) -> pd.DataFrame:
    """New rows whose numbers and categories are those of the fit, however they were typed."""
    typed = new.copy()
    for name, column in fitted.items():
        values = new[name].astype(object)
        if holds_dates(column):
            typed[name] = as_numbers(new[name], str(name), dated=True)
        elif is_numeric_dtype(column):
            typed[name] = checks.as_vector(values, f"the column {name!r}")
        elif (unseen := ~values.isin(column.unique())).any():
            raise InputError(
                f"{name} is {values[unseen].iloc[0]!r}, which the fit never saw. Its categories "
                f"are {', '.join(map(repr, column.unique()[:20]))}."
            )
        else:
            typed[name] = values.astype(_plain(column.to_frame(), set())[name].dtype)
    return typed
