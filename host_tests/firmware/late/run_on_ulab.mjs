// node run_on_ulab.mjs PACKAGE: runs a program on MicroPython with ulab, built for WebAssembly.
// Standard input is JSON: {"files": {path: text}, "program": text}.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";

const folder = process.argv[2];
const { loadMicroPython } = await import(pathToFileURL(join(folder, "micropython.mjs")));
const board = await loadMicroPython({ url: join(folder, "micropython-ulab.wasm") });
const { files, program } = JSON.parse(readFileSync(0, "utf8"));
for (const [path, text] of Object.entries(files)) {
  board.FS.mkdirTree(dirname(`/${path}`));
  board.FS.writeFile(`/${path}`, text);
}
board.runPython(program);
