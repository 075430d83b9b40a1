"""One interface to rows and columns of text, a frame or an array. Nothing here guesses."""
