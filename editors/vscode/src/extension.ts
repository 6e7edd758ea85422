// Starts `hyb lsp` for `.hyb` documents.

import { commands, type ExtensionContext, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

let client: LanguageClient | undefined;

async function restart(): Promise<void> {
  await deactivate();
  const command: string = workspace.getConfiguration("hyb").get("path", "hyb");
  client = new LanguageClient("hyb", "hyb", { command, args: ["lsp"] }, { documentSelector: [{ language: "hyb" }] });
  try {
    await client.start();
  } catch {
    void window.showErrorMessage(`Cannot run "${command} lsp". Install hyb, or give its path in the setting hyb.path.`);
  }
}

export async function activate(context: ExtensionContext): Promise<void> {
  context.subscriptions.push(
    commands.registerCommand("hyb.restart", restart),
    workspace.onDidChangeConfiguration(async (change): Promise<void> => {
      if (change.affectsConfiguration("hyb.path")) {
        await restart();
      }
    }),
  );
  await restart();
}

export async function deactivate(): Promise<void> {
  const old: LanguageClient | undefined = client;
  client = undefined;
  if (old?.isRunning()) {
    await old.stop();
  }
}
