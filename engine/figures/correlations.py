"""The correlations between risk factors."""

import pandas as pd
import plotly.graph_objects as go

from engine.figures.style import CATEGORIES, COLOURS, figure, plain


def heat_map(matrix: pd.DataFrame) -> go.Figure:
    """A correlation matrix as a heat map, on a scale from −1 to 1."""
    names = list(map(plain, matrix.columns))
    heat = go.Heatmap(
        z=matrix.to_numpy(),
        x=names,
        y=names,
        zmin=-1,
        zmax=1,
        colorscale=[CATEGORIES[0], "#F4F4F4", COLOURS["dependent"]],
        showscale=False,
        texttemplate="%{z:.2f}" if len(names) <= 12 else None,
        hovertemplate="%{y} with %{x}: %{z:.3f}<extra></extra>",
        xgap=1,
        ygap=1,
    )
    axes = {"xaxis_type": "category", "yaxis": {"type": "category", "autorange": "reversed"}}
    return figure(
        [heat], None, None, height=min(110 + 32 * len(names), 700), hovermode="closest", **axes
    )
