"""How much input is read. Each limit is many times what a national network needs."""

from ...domain import InputError

MAX_ROWS = 1_000_000
MAX_CELLS = 30_000_000
MAX_BYTES = 256 * 2**20
"""Of one file, and of everything in a zip file or workbook once unpacked."""
MAX_FILES = 10_000
MAX_DOCUMENT_BYTES = 16 * 2**20
"""Of a TOML or JSON file."""
MAX_PROBLEMS_OF_A_KIND = 20


class TooLargeError(InputError):
    """A zip file or workbook holds too much. The service answers it with its own status."""
