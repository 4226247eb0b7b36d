// Serves calls on a Pico: a line of JSON, [method, arguments], gets a line of JSON back.
'use strict';
const fs = require('node:fs');
const { Pico } = require('./pico.cjs');

function* requests() {
  const buffer = Buffer.alloc(1 << 16);
  let line = '';
  for (let count; (count = fs.readSync(0, buffer)); ) {
    line += buffer.toString('latin1', 0, count);
    if (buffer[count - 1] === 0x0a) {
      yield JSON.parse(line);
      line = '';
    }
  }
}

try {
  const pico = new Pico();
  for (const [method, parameters] of requests()) {
    fs.writeFileSync(1, JSON.stringify(pico[method](parameters) ?? null) + '\n');
  }
} catch (error) {
  fs.writeFileSync(2, error instanceof TypeError ? error.stack : error.message);
  process.exitCode = 1;
}
