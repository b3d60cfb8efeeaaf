"""Finishing a small node of a listing by a depth-first search that knows the rules.

Most nodes of a listing are small, and hold points whose L exceeds the threshold although they break a rule or
meet it with room to spare. The trees' bounds know only L, so they cannot drop those, and they are costly.
This search has a bound that takes one pass over the live columns, and that tries several multipliers at once.

`memory` has its arrays, `parts` narrows a part of the node by the groups and the rows, `gains` and
`bounding` bound the part, and `search` goes through the parts.
"""
