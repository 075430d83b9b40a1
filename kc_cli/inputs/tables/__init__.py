"""Cells in rows and columns, be they text, a frame or an array. Nothing here guesses."""
