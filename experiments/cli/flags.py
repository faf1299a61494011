"""Command-line flags made from the declarations of options."""

from collections.abc import Callable
from typing import Any, NamedTuple

import click

from evo.settings import ALIASES
from experiments.options import GROUPS
from problems.support.files import plugins
from problems.support.messages.errors import our_word
from problems.support.parsing.options import OptionDeclaration
from problems.support.parsing.parsers import flag


class Printing(NamedTuple):
    """The choices of `--json` and `--full`, which say how to print a result."""

    as_json: bool
    is_full: bool = False


class _Flag(click.Option):
    """An option that `--help` lists under the heading of its group."""

    section = "Options"


class Command(click.Command):
    """A command that loads plug-ins, and lists its options under the headings of their groups.

    If the user types another tool's name for an option, the error suggests the name used here.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        plugin = click.Option(
            ["--plugin"],
            metavar="FILE.py|MODULE",
            multiple=True,
            help="Load your own operators, objectives and algorithms from this code. "
            "Repeatable. Default: none.",
        )
        self.params.append(plugin)

    def invoke(self, ctx: click.Context) -> Any:
        for name in ctx.params.pop("plugin"):
            plugins.load(name)
        return super().invoke(ctx)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            ours = f"--{our_word(error.option_name)}"
            if any(ours in parameter.opts for parameter in self.params):
                raise click.UsageError(f"{error.message} Did you mean '{ours}'?", ctx) from None
            raise

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Example"):
            formatter.write(f"  {self.epilog}\n")


def _flag(key: str, declared: OptionDeclaration) -> _Flag:
    """Return the flag for an option.

    A flag that is not given has the value None, so that it does not override an experiment file.
    """
    # The final underscore keeps the name apart from Python's keywords and the commands' parameters.
    name = key.replace("-", "_") + "_"
    if declared.parse is flag:
        opposite = f"no-{key}"
        if key.startswith("no-"):
            opposite = key.removeprefix("no-")
        return _Flag(
            [name, f"--{key}/--{opposite}"],
            default=None,
            help=f"{declared.help} Default: --{opposite}.",
        )
    spellings = [f"--{key}", *(f"--{alias}" for alias, target in ALIASES.items() if target == key)]
    help_text = declared.help
    if declared.default is not None:
        help_text += f" Default: {declared.default}."
    return _Flag(
        [name, *spellings],
        metavar=declared.metavar,
        multiple=declared.repeatable,
        help=help_text,
    )


def with_options(name: str) -> Callable[[click.Command], click.Command]:
    """Return a decorator that gives a command the flags of all the groups that it takes."""

    def add(command: click.Command) -> click.Command:
        seen = set()
        for group in GROUPS[name]:
            for key, declared in group.declarations().items():
                if key not in seen:
                    seen.add(key)
                    option = _flag(key, declared)
                    option.section = group.__name__.removesuffix("Options")
                    command.params.append(option)
        return command

    return add


def given(values: dict[str, object]) -> dict[str, object]:
    """Return the values of the flags that the user gave."""
    return {name: value for name, value in values.items() if value is not None and value != ()}


source_argument = click.argument("source")
json_flag = click.option("--json", "as_json", is_flag=True, help="Print only the result, as JSON.")
full_flag = click.option("--full", is_flag=True, help="Print the full tables, not only one screen.")
watch_flag = click.option(
    "--watch", is_flag=True, help="Show the front in the browser as it evolves."
)
force_flag = click.option(
    "--force", is_flag=True, help="Replace the results already in the folder."
)


def output_option(metavar: str, help: str, required: bool = False) -> Callable[[Any], Any]:
    """Return a decorator that adds the `-o` flag."""
    return click.option("-o", "--output", metavar=metavar, help=help, required=required)
