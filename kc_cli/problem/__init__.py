"""A request and its data -> one resolved problem, or one error, for every entry point."""
