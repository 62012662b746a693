"""Print what the package and its tests require, for pip, with each lower bound in setup.cfg as a pin."""

import configparser
import sys
from pathlib import Path

settings = configparser.ConfigParser()
settings.read(Path(__file__).parents[1] / "setup.cfg", encoding="utf-8")
needed = settings["options"]["install_requires"].strip().splitlines()
if unbounded := [line for line in needed if ">=" not in line]:
    sys.exit(f"setup.cfg gives no lowest version of {', '.join(unbounded)}")
for line in needed + settings["options.extras_require"]["test"].strip().splitlines():
    print(line.replace(">=", "==", 1))
