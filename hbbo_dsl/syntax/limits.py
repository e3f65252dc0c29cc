"""How large a `.hbp` model may be. Below these, time and memory grow linearly."""

MAX_BYTES = 5 * 2**20
MAX_NESTING = 250
MAX_VARIABLES = 20_000
MAX_OPERATIONS = 3_000_000  # after expansion; each pass of a loop is one too
SURE_OPERATIONS = 1_000_000  # past this, nothing is built that today's params do not need
UNSURVEYED_OPERATIONS = 100_000  # past this, the whole file is counted before any more is built
MAX_ERRORS = 20
