// Watches the collector's allocation table, to see each block that is taken and by which module.
'use strict';

const RAM = 0x20000000;
const BLOCK_BYTES = 16;
const BLOCKS_PER_ENTRY = 4; // two bits each; 0 is free
const MARKED = 3;
const SMALLEST_HEAP_BYTES = 100e3;

class Heap {
  /** `onChange` is told of each block that is taken, or given back without a collection. */
  constructor(pico, onChange) {
    this.pico = pico;
    this.onChange = onChange;
    this.collecting = false;
    this.table = null;
    this.module = 0;
    this.modules = new Set();
    this.fresh = []; // blocks taken since the last call or return
  }

  /** Code of this module runs from now on. */
  enter(module) {
    if (!this.table) this._watchTable();
    if (module !== this.module && !this.modules.has(module)) {
      // An import: what was just allocated is the module's own code.
      this.modules.add(module);
      for (const block of this.fresh) this.owners[block] = module;
    }
    if (this.fresh.length) this.fresh = [];
    this.module = module;
    this.collecting = false;
  }

  /** Bytes in use by the address of each module. Garbage counts until it is collected. */
  usage() {
    const bytes = {};
    this.owners.forEach((owner, block) => {
      if (kindOf(this.table[block >> 2], block & 3)) bytes[owner] = (bytes[owner] ?? 0) + BLOCK_BYTES;
    });
    return bytes;
  }

  _watchTable() {
    const { mcu, fastCore } = this.pico;
    const [start, length] = findTable(new Uint32Array(mcu.sram.slice().buffer));
    fastCore.watchedStart = start;
    fastCore.watchedEnd = start + length;
    this.table = mcu.sram.subarray(start - RAM, start - RAM + length);
    this.owners = new Uint32Array(length * BLOCKS_PER_ENTRY);
    const write = mcu.writeUint8.bind(mcu);
    mcu.writeUint8 = (address, value) => {
      if (address >= start && address < start + length) this._onWrite(address - start, value);
      write(address, value);
    };
  }

  _onWrite(index, value) {
    for (let i = 0; i < BLOCKS_PER_ENTRY; i++) {
      const block = index * BLOCKS_PER_ENTRY + i;
      const [before, after] = [kindOf(this.table[index], i), kindOf(value, i)];
      if (after === MARKED) {
        this.collecting = true;
      } else if (after && !before) {
        this.owners[block] = this.module;
        this.fresh.push(block);
        this.onChange(block, BLOCK_BYTES);
      } else if (before && !after && !this.collecting) {
        this.onChange(block, -BLOCK_BYTES);
      }
    }
  }
}

const kindOf = (entry, block) => (entry >> (2 * block)) & 3;

/** mp_state_mem_area_t is the only run of five words that agree in this way. */
function findTable(words) {
  for (let i = 0; i + 5 < words.length; i++) {
    const [start, length, finalisers, poolStart, poolEnd] = words.subarray(i, i + 5);
    const poolBytes = length * BLOCKS_PER_ENTRY * BLOCK_BYTES;
    const inOrder = RAM < start && start < finalisers && finalisers < poolStart;
    if (inOrder && poolEnd - poolStart === poolBytes && poolBytes > SMALLEST_HEAP_BYTES) {
      return [start, length];
    }
  }
  throw new Error('cannot find the heap of this MicroPython image');
}

module.exports = { Heap };
