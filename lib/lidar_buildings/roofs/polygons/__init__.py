"""Rottensteiner's own way from planes to faces (2008, 7.3.2 to 7.3.4), for preset=published.

`sections` cuts the borders of the Voronoi diagram into intersections and steps, `generalisation`
straightens the steps, `vertices` joins the sections, and `combination` calls them in turn.
"""
