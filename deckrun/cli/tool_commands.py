"""Carries out the commands that serve an editor and a shell."""

from argparse import Namespace

from deckrun.basics.extras import import_from_extra
from deckrun.basics.return_codes import SOLVED
from deckrun.cli.arguments import configuration_of
from deckrun.cli.console import write_lines


def lsp(options: Namespace) -> int:
    """Be an editor's language server."""
    import_from_extra("editor", "pygls", "`deckrun lsp`")
    from deckrun.editor.server import serve

    serve(configuration_of(options))
    return SOLVED


def completion(options: Namespace) -> int:
    """Print the script with which a shell completes deckrun's commands."""
    from argcomplete.shell_integration import shellcode

    write_lines([shellcode(["deckrun"], shell=options.shell)])
    return SOLVED
