"""The search: reduction, settings, ladders, the controller and the finish."""
