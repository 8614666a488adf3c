"""The subcommands. Each module gives `add_parser`."""
