"""Time differences of arrival (TDoA), which the filter takes as pseudoranges."""
