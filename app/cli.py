"""The command line's entry, and its exit codes: 0 done, 1 cannot start here, 2 bad input, 130 interrupted."""

import os
import sys
from collections.abc import Sequence

from app.grammar import command_parser, window_parser
from twin import InputError


def main(argv: Sequence[str] | None = None) -> int:
    # Our matrices are small, and its idle threads would spin on the core that the recording and the window need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = list(sys.argv[1:] if argv is None else argv)
    # argparse would take a southern latitude for an option.
    for index in reversed(range(len(arguments) - 1)):
        if arguments[index] == "--station":
            arguments[index : index + 2] = [f"--station={arguments[index + 1]}"]
    parser, summaries = command_parser()
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # A legacy console has no µ or ε.
    try:
        if not arguments or arguments[0] not in summaries:
            parser = window_parser(summaries)
            if len(arguments) > 1 and not any(argument.startswith("-") for argument in arguments[:2]):
                raise InputError(f"{arguments[0]!r} is not a command. Commands: {', '.join(summaries)}.")
        options = parser.parse_args(arguments)
        from app import (  # Only now, so that --help is instant.
            commands,
            rehearsal_commands,
            study_commands,
            tag_commands,
        )

        code = (vars(commands) | vars(tag_commands) | vars(study_commands) | vars(rehearsal_commands))[options.command](
            options
        )
        sys.stdout.flush()
        return code or 0
    except InputError as error:
        print(f"qeyssat-twin: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interruption:
        print(f"qeyssat-twin: interrupted. {interruption}".strip(), file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:  # Files have messages of their own. This is a full disk behind stdout, or the like.
        print(f"qeyssat-twin: {error}", file=sys.stderr)
        return 2
