"""The least radius from exact distances, with a proof."""
