// Runs script.py of the current folder on MicroPython with ulab: node run_ulab.mjs RUNTIME FIRMWARE
import fs from "node:fs";
import path from "node:path";

const [runtime, firmware] = process.argv.slice(2);
const { loadMicroPython } = await import(path.join(runtime, "micropython.mjs"));
const board = await loadMicroPython({
  url: path.join(runtime, "micropython-ulab.wasm"),
  heapsize: 1 << 24,
  pystack: 1 << 13,
});

function copy(from, to) {
  board.FS.mkdirTree(to);
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [path.join(from, entry.name), `${to}/${entry.name}`];
    if (entry.isDirectory()) copy(source, target);
    else board.FS.writeFile(target, fs.readFileSync(source));
  }
}

copy(firmware, "/lib");
copy(".", "/work");
board.FS.chdir("/work");
try {
  board.runPython(fs.readFileSync("script.py", "utf8"));
} catch (error) {
  console.error(error.message); // Node would quote the whole minified runtime.
  process.exit(1);
}
fs.writeFileSync("output.bin", board.FS.readFile("output.bin"));
