// Tokenises with the engine that VS Code uses.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { test } from "node:test";
import { URL } from "node:url";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
await oniguruma.loadWASM(readFileSync(createRequire(import.meta.url).resolve("vscode-oniguruma/release/onig.wasm")));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => JSON.parse(read("../syntaxes/hyb.tmLanguage.json")),
});
const grammar = await registry.loadGrammar("source.hyb");

/** Each token that is not blank, with its innermost scope. */
function tokens(text) {
  let state = textmate.INITIAL;
  return text.split("\n").flatMap((line) => {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    const found = result.tokens.map((token) => [line.slice(token.startIndex, token.endIndex).trim(), token.scopes.at(-1)]);
    return found.filter(([word]) => word !== "");
  });
}

const cases = [
  ["component Tank(height) {", "component", "storage.type"],
  ["component Tank(height) {", "Tank", "entity.name.type"],
  ["    urgent location λ {", "λ", "entity.name.section"],
  ["output event open;", "output event", "storage.modifier"],
  ["controlled t: clock;", "clock", "support.type"],
  ["x; flow x' = 1.5e-3;", "flow", "keyword.other"],
  ["flow x' = 1.5e-3;", "1.5e-3", "constant.numeric"],
  ["for i in 1..3 {", "3", "constant.numeric"],
  ["when x >= 1 goto off;", "goto", "keyword.control"],
  ["connect a.v <-> b.v;", "<->", "keyword.operator"],
  ["assert ok: never p at busy;", "never", "keyword.other"],
  ["init forall(i in 1..2: true);", "forall", "support.function"],
  ["/// Holds water.", "/// Holds water.", "comment.line.documentation"],
  ["/* one\nflow */ x", "flow", "comment.block"],
  ["init `gear-1 // x` = 0;", "`gear-1 // x`", "variable.other.quoted"],
  ["instance plant: Plant;", "plant", "variable.other"],
  ["connect controller.exit -> hold;", "exit", "variable.other"],
  ["init x1 = sum;", "sum", "variable.other"],
];

for (const [text, word, scope] of cases) {
  test(`${word} in ${JSON.stringify(text)} is ${scope}`, () => {
    assert.equal(tokens(text).find(([found]) => found === word)?.[1], `${scope}.hyb`);
  });
}

test("only punctuation is left without a scope in the examples", () => {
  const names = readdirSync(new URL("../../../examples", import.meta.url)).filter((name) => name.endsWith(".hyb"));
  assert.ok(names.length > 0);
  for (const name of names) {
    const plain = tokens(read(`../../../examples/${name}`)).filter(([, scope]) => scope === "source.hyb");
    assert.deepEqual(plain.filter(([word]) => /[^\s()[\]{},;:.]/.test(word)), [], name);
  }
});
