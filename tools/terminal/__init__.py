"""What subcommands share at the terminal: options, output and progress."""
