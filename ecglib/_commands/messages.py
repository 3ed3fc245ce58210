"""What the commands say on standard error."""

import re
import sys


def tell(message: str) -> None:
    """Print to standard error, with Python's keywords spelled as this command's options."""
    message = re.sub(r"\b(fs|leads|units)=(?=\d)", r"--\1 ", message)
    message = re.sub(r"\b(fs|leads|units|block|overwrite)=(True)?", r"--\1", message)
    message = message.replace("ecglib.preprocess.remove_hum(record)", "--remove-hum")
    print(f"ecglib: {message}", file=sys.stderr)
