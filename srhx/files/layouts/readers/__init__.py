"""A reader for each model: `general`, `products`, `ladders`, `part_worths` and `sites`.

Each has one function `read`, which checks the options, makes the model's arguments, calls the model and notes
what it read. An option takes the place of what the tables say. The other modules are parts that they share.
"""
