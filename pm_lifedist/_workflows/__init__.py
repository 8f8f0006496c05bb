"""Jobs of many fits: the analysis, studies, and fits by group."""
