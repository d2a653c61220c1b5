"""twin new"""

from pathlib import Path

from twin.cli.arguments import Arguments
from twin.errors import TwinError
from twin.saving import drafting
from twin.shell import command_line

_TEMPLATE = Path(__file__).with_name("scenario_template.py")


def main(arguments: Arguments) -> int:
    words = arguments.words
    if arguments.settings or len(words) != 2 or words[0] != "scenario" or words[1][-3:] != ".py":
        raise TwinError("Say which file to write: twin new scenario FILE.py")
    path = Path(words[1]).expanduser()
    if path.exists() or path.is_symlink():
        raise TwinError(f"{path} exists already. Give another name.")
    if path.stem == "twin":
        raise TwinError("A file called twin.py would hide twin from Python. Give another name.")
    with drafting(path) as draft:
        draft.write_bytes(_TEMPLATE.read_bytes())
    command = command_line(["twin", "run", f"scenario={path}", "decoder=oracle"])
    print(f"Wrote {path}. Try it: {command}")
    return 0
