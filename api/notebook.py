"""A result as a notebook has it: its summary and map as HTML, and its tables as DataFrames."""

from typing import TYPE_CHECKING

from stagecover.core.result import Result
from stagecover.core.summary import Summary
from stagecover.io.result_tables import plan_tables, typed
from stagecover.report.plan_page import render_cell

if TYPE_CHECKING:
    import pandas as pd


def html(result: Result) -> str:
    return render_cell(result)


def frames(result: Result) -> "dict[str, pd.DataFrame]":
    import pandas as pd

    if result.plan is None:
        return {}
    tables = typed(result.problem, plan_tables(Summary(result, result.plan)))
    return {name: pd.DataFrame({h: list(c) for h, c in t.items()}) for name, t in tables.items()}
