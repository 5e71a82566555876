"""Ground filters. Each takes the lowest point of every cell, and says which are ground.

`lowest` holds those points, and `pits` takes noise out of them. `methods` lists the filters, of
which `auto` is the default, and `published` has their papers' forms. `decks` adds bridges to the
terrain, and `contradictions` checks a survey's own classes against its shape.
"""
