"""From a case to what will be solved: the cell, its levels, and the first zone nodes."""
