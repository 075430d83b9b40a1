"""Size limits, each checked as early as it can be. docs/inputs.md lists them."""

MAX_ARRAY_BYTES = 8 << 30
MAX_TABLE_LINES = 20_000_000
MAX_FILES = 1_000_000
MAX_IMAGE_BYTES = 512 << 20
MAX_IMAGE_PIXELS = 150_000_000

# An archive is refused when it unpacks to more than both of these.
MAX_ZIP_RATIO = 200
ZIP_BYTES_AT_ANY_RATIO = 256 << 20
