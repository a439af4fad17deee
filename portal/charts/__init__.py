"""Report rows as Plotly figures."""
