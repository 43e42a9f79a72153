"""Motion and measurement models, a file each. The filter and the smoother use the same ones."""
