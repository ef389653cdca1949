// Starts `deckrun lsp`, which knows the language.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const command = workspace.getConfiguration("deckrun").get("path");
  client = new LanguageClient("deckrun", { command, args: ["lsp"] }, { documentSelector: [{ language: "deck" }] });
  return client.start();
};

exports.deactivate = () => client?.stop();
