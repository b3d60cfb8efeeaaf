"""Finding each sheet's header, and telling from it what kind of table stands below.

`search` tries the top rows, as written and as `respelling` spells them out. `kinds` judges one row, and a
`Header` holds the outcome. Among a book's headers, `main_table` picks the main one, and `orientation` settles
which way round a matrix stands. `nearest` words the refusal where there is no header.
"""
