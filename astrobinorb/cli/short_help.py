"""A ``--help`` of the common options with examples, and ``--help-all`` for every one."""

import argparse
import textwrap
from collections.abc import Collection
from typing import Any

#: The options of reading and fitting that most stars need.
COMMON = (
    *("--format", "--time-format", "--column", "--unit", "--error"),
    *("--period", "--parallax", "--mass1", "--prior", "--fix"),
    *("--noise", "--trend", "--companions", "--effect", "--seed"),
)


class _ShortHelp(argparse.Action):
    """Prints the help with all but the ``shown`` options hidden."""

    shown: Collection[str]
    examples: str

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        short = argparse.ArgumentParser(
            prog=parser.prog,
            usage=parser.usage,
            description=textwrap.fill(parser.description or "", 79),
            epilog=f"examples:\n{textwrap.indent(textwrap.dedent(self.examples).strip(), '  ')}"
            "\n\nThese are the common options. --help-all lists them all.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            add_help=False,
        )
        for group in parser._action_groups:
            short.add_argument_group(group.title, group.description)._group_actions = [
                action
                for action in group._group_actions
                if not action.option_strings or action.option_strings[-1] in self.shown
            ]
        short.print_help()
        parser.exit()


def add_parser_with_short_help(
    subparsers: argparse._SubParsersAction,
    name: str,
    summary: str,
    *,
    usage: str,
    shown: Collection[str],
    examples: str,
    details: str = "",
) -> argparse.ArgumentParser:
    """Add a subcommand whose ``--help`` has the `COMMON` options and those ``shown``."""
    parser = subparsers.add_parser(
        name,
        help=summary,
        description=f"{summary.capitalize()}. {details}".strip(),
        usage=f"%(prog)s {usage}",
        add_help=False,
    )
    short = parser.add_argument(
        "-h",
        "--help",
        action=_ShortHelp,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the common options",
    )
    short.shown, short.examples = {"--help-all", *COMMON, *shown}, examples
    parser.add_argument("--help-all", action="help", help="show every option")
    return parser
