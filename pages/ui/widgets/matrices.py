"""Matrices."""

import pandas as pd
import streamlit as st


def pivoted(table: pd.DataFrame, rows: str, columns: str, values: str) -> pd.DataFrame:
    """Rows and columns stay in the order in which they first come."""
    wide = table.pivot(index=rows, columns=columns, values=values)
    return wide.reindex(index=table[rows].unique(), columns=table[columns].unique())


def matrix(cells: pd.DataFrame, format: str, alt: str) -> None:
    """Draw a matrix with every cell in one number format."""
    config = {str(name): st.column_config.NumberColumn(format=format) for name in cells}
    st.dataframe(cells.rename_axis(index=""), column_config=config, placeholder="", alt=alt)
