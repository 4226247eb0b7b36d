"""One module for each subcommand: a docstring, `add_arguments(parser)` and `run(arguments)`.

Every command is imported for every run, so each imports its slow libraries inside `run`.
"""
