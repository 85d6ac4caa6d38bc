"""The names of the files that are drawn. None is ever made from a user's text."""

PAGE = "report.html"
FIGURES = "figures"  # the folder
CHARTS = ("distance_map", "scatter", "progress", "null", "skill", "projection", "errors")
FIELDS = ("probability", "domain", "correlation", "consensus")
COMPOSED = ("cluster_map", "families")
OUR_FIGURES = rf"({'|'.join(COMPOSED + CHARTS + FIELDS)}|cluster_\d+)\.(png|pdf)"
