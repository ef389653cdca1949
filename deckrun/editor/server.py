"""Answers an editor over the Language Server Protocol."""

import asyncio
import os
import re
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from deckrun.basics.diagnostics import Diagnostic
from deckrun.basics.reasons import Reason
from deckrun.basics.settings import Configuration
from deckrun.basics.stops import StopToken
from deckrun.basics.threads import in_a_thread
from deckrun.basics.version import __version__
from deckrun.cards.symbols import Token
from deckrun.editor.completion import completions
from deckrun.editor.cures import cures_of
from deckrun.editor.highlighting import TYPES, semantic_tokens
from deckrun.editor.outline import outline_of
from deckrun.editor.symbols import Symbol
from deckrun.editor.workspace import Reading, Workspace

_SECONDS_FOR_MORE_KEYS = 0.02
_SEVERITIES = {"error": lsp.DiagnosticSeverity.Error, "warning": lsp.DiagnosticSeverity.Warning}
_AtAPosition = lsp.HoverParams | lsp.DefinitionParams | lsp.ReferenceParams | lsp.CompletionParams


def serve(configuration: Configuration) -> None:
    """Serve an editor on standard input and output until it leaves."""
    _Server(configuration).protocol.start_io()


class _Server:
    """Handles the protocol's requests and notifications."""

    def __init__(self, configuration: Configuration) -> None:
        # Whole texts are sent, since pygls would count a form feed as the end of a line where an editor does not.
        self.protocol = LanguageServer("deckrun", __version__, lsp.TextDocumentSyncKind.Full)
        self._workspace = Workspace(
            configuration, lambda text: self.protocol.workspace.position_codec.client_num_units(text)
        )
        self._uris: dict[Path, str] = {}  # as the editor spells them
        self._published: dict[Path, list[lsp.Diagnostic]] = {}
        self._publication: asyncio.TimerHandle | None = None
        self._check = StopToken()
        for method, handler, options in (
            (lsp.TEXT_DOCUMENT_DID_OPEN, self._opened, None),
            (lsp.TEXT_DOCUMENT_DID_CHANGE, self._changed, None),
            (lsp.TEXT_DOCUMENT_DID_SAVE, self._saved, None),
            (lsp.TEXT_DOCUMENT_DID_CLOSE, self._closed, None),
            (lsp.TEXT_DOCUMENT_HOVER, self._hover, None),
            (lsp.TEXT_DOCUMENT_DEFINITION, self._definition, None),
            (lsp.TEXT_DOCUMENT_REFERENCES, self._references, None),
            (lsp.TEXT_DOCUMENT_COMPLETION, self._completion, lsp.CompletionOptions(["{", '"'])),
            (lsp.TEXT_DOCUMENT_DOCUMENT_SYMBOL, self._outline, None),
            (lsp.TEXT_DOCUMENT_CODE_ACTION, self._quick_fixes, lsp.CodeActionOptions([lsp.CodeActionKind.QuickFix])),
            (lsp.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, self._highlighting, lsp.SemanticTokensLegend(list(TYPES), [])),
        ):
            # pygls sets attributes on a handler, which a bound method does not allow.
            self.protocol.feature(method, options)(lambda params, handler=handler: handler(params))

    # Diagnostics

    def _opened(self, params: lsp.DidOpenTextDocumentParams) -> None:
        self._workspace.forget_the_disk()
        self._take(params.text_document.uri, params.text_document.text)

    def _changed(self, params: lsp.DidChangeTextDocumentParams) -> None:
        for change in params.content_changes[-1:]:
            self._take(params.text_document.uri, change.text)

    def _closed(self, params: lsp.DidCloseTextDocumentParams) -> None:
        self._take(params.text_document.uri, None)

    def _take(self, uri: str, text: str | None) -> None:
        self._uris[path := _path_of(uri)] = uri
        self._workspace.change(path, text)
        if self._publication:
            self._publication.cancel()
        self._publication = asyncio.get_running_loop().call_later(_SECONDS_FOR_MORE_KEYS, self._publish)

    def _saved(self, params: lsp.DidSaveTextDocumentParams) -> None:
        """Check the data in a thread, since that may take long. A later change makes its findings void."""
        self._workspace.forget_the_disk()
        self._check.request(Reason.CANCEL)
        self._check = stop = StopToken()
        reading, loop = self._reading(params.text_document.uri), asyncio.get_running_loop()

        def check() -> None:
            diagnostics = reading.deck.checked(stop)
            if not stop.reason:
                reading.diagnostics = diagnostics
                loop.call_soon_threadsafe(self._publish)

        in_a_thread(check)

    def _publish(self) -> None:
        """Send the diagnostics of each file whose own have changed, or which is being edited."""
        found: dict[Path, list[lsp.Diagnostic]] = {path: [] for path in self._workspace.buffers}
        for reading in map(self._workspace.reading_of, self._workspace.buffers):
            for path, diagnostic in (_located(reading, each) for each in reading.diagnostics):
                if diagnostic not in found.setdefault(path, []):
                    found[path].append(diagnostic)
        for path in {*found, *self._published}:
            params = lsp.PublishDiagnosticsParams(self._uri_of(path), found.get(path, []))
            self.protocol.text_document_publish_diagnostics(params)
        self._published = found

    def _quick_fixes(self, params: lsp.CodeActionParams) -> list[lsp.CodeAction]:
        reading, actions = self._reading(params.text_document.uri), []
        for diagnostic in reading.diagnostics:
            path, shown = _located(reading, diagnostic)
            is_here = (
                shown.range.start.line <= params.range.end.line and params.range.start.line <= shown.range.end.line
            )
            for cure in (
                cures_of(reading.deck, diagnostic) if is_here and path == _path_of(params.text_document.uri) else ()
            ):
                edited, span = reading.deck.places.place(cure.start, cure.end)
                edit = lsp.WorkspaceEdit({self._uri_of(edited): [lsp.TextEdit(span, cure.text)]})
                actions.append(
                    lsp.CodeAction(f"Write {cure.text.strip()}", lsp.CodeActionKind.QuickFix, [shown], edit=edit)
                )
        return actions

    # Symbols

    def _hover(self, params: lsp.HoverParams) -> lsp.Hover | None:
        reading, symbol = self._symbol_at(params)
        if symbol is None:
            return None
        declaration = symbol.declarations[0]
        text, comment = reading.symbols.text_of(declaration), reading.symbols.comment_on(declaration)
        fence = "```" + "`" * text.count("`")
        markdown = f"{fence}deck\n{text}\n{fence}\n" + re.sub(r"[\\`*_\[\]<>&#~|]", r"\\\g<0>", comment)
        return lsp.Hover(lsp.MarkupContent(lsp.MarkupKind.Markdown, markdown))

    def _definition(self, params: lsp.DefinitionParams) -> list[lsp.Location]:
        reading, symbol = self._symbol_at(params)
        return self._locations(reading, [each.token for each in symbol.declarations] if symbol else [])

    def _references(self, params: lsp.ReferenceParams) -> list[lsp.Location]:
        reading, symbol = self._symbol_at(params)
        if symbol is None:
            return []
        left_out = [] if params.context.include_declaration else [each.token for each in symbol.declarations]
        return self._locations(reading, [token for token in symbol.tokens if token not in left_out])

    def _completion(self, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
        reading, at = self._offset_of(params)
        return [] if at is None else completions(reading.deck, reading.symbols, at)

    def _outline(self, params: lsp.DocumentSymbolParams) -> list[lsp.DocumentSymbol]:
        return outline_of(self._reading(params.text_document.uri).deck, _path_of(params.text_document.uri))

    def _highlighting(self, params: lsp.SemanticTokensParams) -> lsp.SemanticTokens:
        reading = self._reading(params.text_document.uri)
        return lsp.SemanticTokens(semantic_tokens(reading.deck, reading.symbols, _path_of(params.text_document.uri)))

    # Files and positions

    def _reading(self, uri: str) -> Reading:
        return self._workspace.reading_of(_path_of(uri))

    def _offset_of(self, params: _AtAPosition) -> tuple[Reading, int | None]:
        reading = self._reading(params.text_document.uri)
        return reading, reading.deck.places.offset(_path_of(params.text_document.uri), params.position)

    def _symbol_at(self, params: _AtAPosition) -> tuple[Reading, Symbol | None]:
        """Return the symbol under the cursor, or else one that ends just before it."""
        reading, at = self._offset_of(params)
        symbols = (reading.symbols.of(reading.deck.token_at(each)) for each in (() if at is None else (at, at - 1)))
        return reading, next(filter(None, symbols), None)

    def _locations(self, reading: Reading, tokens: list[Token]) -> list[lsp.Location]:
        places = (reading.deck.places.place(token.at, token.end) for token in tokens)
        return [lsp.Location(self._uri_of(path), span) for path, span in places]

    def _uri_of(self, path: Path) -> str:
        return self._uris.get(path) or path.as_uri()


def _path_of(uri: str) -> Path:
    """Return the path of a document. One that was never saved counts as lying in the current folder."""
    return Path(os.path.abspath(to_fs_path(uri) or uri.replace("/", "_")))


def _located(reading: Reading, diagnostic: Diagnostic) -> tuple[Path, lsp.Diagnostic]:
    path, span = reading.deck.places.place(*reading.deck.span_of(diagnostic))
    return path, lsp.Diagnostic(span, diagnostic.message, _SEVERITIES[diagnostic.severity], source="deckrun")
