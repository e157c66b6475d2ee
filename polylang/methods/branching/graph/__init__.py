"""The problem as linear rows on columns, each a variable or one simple operation on earlier columns."""
