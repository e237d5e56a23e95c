"""The bar that shows how far long work has come."""

from rich.console import Console
from rich.progress import Progress, ProgressColumn


def progress_bar(is_wanted: bool, *columns: ProgressColumn | str) -> Progress:
    """It shows only on a terminal or in a notebook, and leaves nothing behind."""
    console = Console(stderr=True)
    is_hidden = not (is_wanted and (console.is_terminal or console.is_jupyter))
    return Progress(
        *columns,
        # An old rich prints an empty line even for a disabled bar.
        console=Console(quiet=True) if is_hidden else console,
        transient=True,
        refresh_per_second=2,
        redirect_stdout=False,
        disable=is_hidden,
    )
