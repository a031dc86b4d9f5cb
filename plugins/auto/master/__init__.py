"""The restricted master problem: the cover at one radius, on the rows and columns that matter."""
