"""Tables, figures and HTML pages, made from stored rows or from a selection."""
