"""Print the path of the newest Python on PATH or in pyenv, if it is newer than this one."""

import os
import re
import subprocess
import sys
from pathlib import Path

pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
folders = [*map(Path, os.get_exec_path()), *sorted(pyenv.glob("versions/3*/bin"))]
found = [
    (int(match[1]), path)
    for folder in folders
    for path in folder.glob("python3.*")
    if (match := re.fullmatch(r"python3\.(\d+)", path.name))
]
for minor, path in sorted(found, reverse=True):
    # pyenv's shims are there for versions that are not selected too, and those fail.
    works = [path, "-c", "import ensurepip"]
    if minor > sys.version_info.minor and not subprocess.run(works, capture_output=True).returncode:
        print(path)
        break
