// Times every Python function from outside, so that the firmware runs unchanged.
//
// MicroPython calls a function through the `call` slot of its type, with the function in r0.
// It has returned once the stack pointer is above that of the call.
'use strict';
const { Heap } = require('./heap.cjs');

const RAM = 0x20000000;
const FLASH = 0x10000000;
const TYPE_NAME = 6; // offsets in mp_obj_type_t
const TYPE_CALL_INDEX = 10;
const TYPE_SLOTS = 20;
const FUNCTION_MODULE = 4; // in mp_obj_fun_bc_t

/** A function, as reached by one chain of calls. */
class Call {
  constructor(address, module) {
    this.address = address;
    this.module = module;
    this.callees = new Map();
    this.clear();
  }

  clear() {
    this.count = this.cycles = this.worstCycles = this.allocatedBytes = this.borrowedBytes = 0;
    for (const callee of this.callees.values()) callee.clear();
  }

  summary() {
    const callees = [...this.callees.values()].map((callee) => callee.summary());
    return { ...this, callees: callees.filter((callee) => callee.cycles) };
  }
}

class Profiler {
  constructor(pico) {
    this.pico = pico;
    this.mcu = pico.mcu;
    this.heap = new Heap(pico, (block, bytes) => this._onHeapChange(block, bytes));
    this.takers = new Map(); // the call that took each block, since `begin`
    this.frames = [{ call: new Call(0, 0), stackPointer: 0x3fffffff, firstCycle: 0 }];
    this.stackPointer = 0x3fffffff;
    pico.fastCore.watchesCalls = true;
    this.functionTypeName = 0;
    this.counting = false;
    this.allocatedBytes = 0;
  }

  begin() {
    this.frames[0].call.clear();
    for (const frame of this.frames) frame.firstCycle = this.mcu.core.cycles;
    this.beganNs = this.pico.nowNs;
    this.counting = true;
  }

  /** The tree of calls since `begin`. Cycles are those in which the core was awake. */
  end() {
    for (const { call, firstCycle } of this.frames) {
      call.cycles += this.mcu.core.cycles - firstCycle;
    }
    this.counting = false;
    return { durationNs: this.pico.nowNs - this.beganNs, root: this.frames[0].call.summary() };
  }

  onCall(core) {
    const { sramView, flashView, flash } = this.mcu;
    const address = core.registers[0];
    if (address & 15 || address < RAM || address >= RAM + sramView.byteLength) return;
    const type = sramView.getUint32(address - RAM, true) - FLASH;
    if (type < 0 || type + 1024 > flash.length) return;
    const slot = flash[type + TYPE_CALL_INDEX];
    if (!slot || flashView.getUint32(type + TYPE_SLOTS + 4 * (slot - 1), true) !== core.PC + 1) return;
    // The first object ever called is a function: the code of _boot.py.
    this.functionTypeName ||= flashView.getUint16(type + TYPE_NAME, true);
    if (flashView.getUint16(type + TYPE_NAME, true) !== this.functionTypeName) return;

    const module = sramView.getUint32(address - RAM + FUNCTION_MODULE, true);
    const { callees } = this.frames.at(-1).call;
    let call = callees.get(address);
    if (!call) callees.set(address, (call = new Call(address, module)));
    call.module = module;
    this.stackPointer = core.SP;
    this.frames.push({ call, stackPointer: core.SP, firstCycle: core.cycles });
    this.heap.enter(module);
  }

  onReturn(core) {
    while (core.SP > this.stackPointer) {
      const { call, firstCycle } = this.frames.pop();
      const cycles = core.cycles - firstCycle;
      call.count++;
      call.cycles += cycles;
      call.worstCycles = Math.max(call.worstCycles, cycles);
      this.stackPointer = this.frames.at(-1).stackPointer;
    }
    this.heap.enter(this.frames.at(-1).call.module);
  }

  /** Blocks that are given back make no garbage, but finding them took time. */
  _onHeapChange(block, bytes) {
    if (!this.counting) return;
    if (bytes > 0) this.takers.set(block, this.frames.at(-1).call);
    const call = this.takers.get(block);
    if (!call) return;
    this.allocatedBytes += bytes;
    call.allocatedBytes += bytes;
    call.borrowedBytes -= Math.min(bytes, 0);
  }
}

module.exports = { Profiler };
