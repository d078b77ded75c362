"""The local app: a page in the browser that gathers a run's settings and shows its results."""
