"""One module a command: a docstring that is its help, `add_arguments(parser)` and `run(args)`."""
