"""Follows a page of the docs in the working folder: writes each block below a file's name, and runs the `sh` blocks.

It needs only Python, so it also checks an installed wheel.
"""

import re
import subprocess
import sys
from pathlib import Path


def follow(page):
    text = Path(page).read_text("utf-8")
    blocks = re.findall(r"(?ms)(?:^`([\w/]+\.\w+)`:\n\n)?^```(\w+)\n(.*?)^```", text)
    for name, language, block in blocks:
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(block, "utf-8")
        elif language == "sh":
            subprocess.run(["bash", "-ex", "-c", block], check=True)


if __name__ == "__main__":
    follow(sys.argv[1])
