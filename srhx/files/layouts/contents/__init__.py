"""What stands below the headers: items, groups, their pairs, and rules.

`vocabulary` has the headings of each model, `model_choice` picks the model and its side tables, and `columns`
sorts one table's columns. `pairs` and `points` read the rows into `members`.

A *statement* is a row that states a rule or a setting, such as ``[max items], 3``. `statements` and
`rule_sheets` find them, `stated_rules` keeps them, and `named_rules`, `limits` and `floors` turn them and the
options into the models' arguments.
"""
