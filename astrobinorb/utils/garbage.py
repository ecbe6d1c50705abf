"""Less collecting of garbage, in a process that is ours alone."""

import atexit
import gc


def spare_imports() -> None:
    """Keep the collector from looking through all that imports have made, now and at exit."""
    gc.freeze()
    atexit.register(gc.freeze)
