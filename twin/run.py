"""python -m twin.run scenario=NAME [sim|emulated|real] [key=value ...]"""

import sys

from twin.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
