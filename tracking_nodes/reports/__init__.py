"""Pages, plots and figures of accuracy, for every method."""
