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
    """How a result goes to standard output."""

    as_json: bool
    is_full: bool = False


class _Flag(click.Option):
    section = "Options"


class Command(click.Command):
    """Lists its options under the headings of their groups, knows other tools' words for them, and takes plug-ins."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        told = "Load your own operators, objectives and algorithms from this code. Repeatable. Default: none."
        self.params.append(
            click.Option(["--plugin"], metavar="FILE.py|MODULE", multiple=True, help=told)
        )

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
    """Unset flags come back as None, so that an experiment file's value stands."""
    name = key.replace("-", "_") + "_"
    if declared.parse is flag:
        opposite = key.removeprefix("no-") if key.startswith("no-") else f"no-{key}"
        return _Flag(
            [name, f"--{key}/--{opposite}"],
            default=None,
            help=f"{declared.help} Default: --{opposite}.",
        )
    spellings = [f"--{key}", *(f"--{alias}" for alias, target in ALIASES.items() if target == key)]
    default = "" if declared.default is None else f" Default: {declared.default}."
    return _Flag(
        [name, *spellings],
        metavar=declared.metavar,
        multiple=declared.repeatable,
        help=declared.help + default,
    )


def with_options(name: str) -> Callable[[click.Command], click.Command]:
    """Gives a command the flags of all the groups that it takes."""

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
    return click.option("-o", "--output", metavar=metavar, help=help, required=required)
