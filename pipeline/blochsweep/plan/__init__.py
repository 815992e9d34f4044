"""From a case to the jobs that will solve it, and a forecast of their cost."""
