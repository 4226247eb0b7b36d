// Runs the common Thumb instructions on rp2040js's core, with its results and cycle counts but
// several times faster. It stops at anything else, and at any access beyond plain memory.
'use strict';

const RAM = 0x20000000;
const RAM_BYTES = 264 * 1024;
const ROM_BYTES = 16 * 1024;
const REGION_BYTES = 1 << 21; // of ROM, flash and RAM, which lie in this order in one buffer
const BEYOND_MEMORY = 0xcfe00000 | 0;
const DIVIDER = 0xd0000060 | 0; // busy, as every dictionary look-up divides
const SP = 13;
const LR = 14;
const PC = 15;

// Loads and stores, numbered as in the encoding with a register offset.
const STR = 0, STRH = 1, STRB = 2, LDRSB = 3, LDR = 4, LDRH = 5, LDRB = 6;
const ALIGNMENT = Int8Array.of(3, 1, 0, 0, 3, 1, 0, 1);

const indexOf = (address) => ((address >>> 7) & (3 * REGION_BYTES)) | (address & (REGION_BYTES - 1));

class FastCore {
  /** Moves the memories of `mcu` into one buffer, so call it before loading them. */
  constructor(mcu) {
    const buffer = new ArrayBuffer(4 * REGION_BYTES);
    mcu.bootrom = new Uint32Array(buffer, 0, ROM_BYTES / 4);
    mcu.flash = new Uint8Array(buffer, REGION_BYTES, REGION_BYTES);
    mcu.flashView = new DataView(buffer, REGION_BYTES, REGION_BYTES);
    mcu.sram = new Uint8Array(buffer, 2 * REGION_BYTES, RAM_BYTES);
    mcu.sramView = new DataView(buffer, 2 * REGION_BYTES, RAM_BYTES);
    this.core = mcu.core;
    this.sio = mcu.sio;
    this.registers = new Int32Array(mcu.core.registers.buffer);
    this.bytes = new Uint8Array(buffer);
    this.halves = new Uint16Array(buffer);
    this.words = new Int32Array(buffer);
    // For the profiler: stop at stores of bytes in this range, and at calls on heap objects.
    this.watchedStart = this.watchedEnd = 0;
    this.watchesCalls = false;
  }

  /** Run for `budget` cycles at most, or until SP passes `stackLimit`; return the cycles run. */
  run(budget, stackLimit) {
    const { core, sio, registers: r, bytes, halves, words } = this;
    let pc = r[PC] & ~1;
    let cycles = 0;
    // N is the sign of `negative`, Z is `nonzero` being 0, V is the sign of `overflow`.
    let negative = core.N ? -1 : 0;
    let nonzero = core.Z ? 0 : 1;
    let overflow = core.V ? -1 : 0;
    let carry = core.C ? 1 : 0;

    running: while (cycles < budget && !(pc & BEYOND_MEMORY)) {
      const op = halves[indexOf(pc) >> 1];
      const low = op & 7;
      const middle = (op >> 3) & 7;
      const high = (op >> 8) & 7;
      const imm5 = (op >> 6) & 31;
      let a = 0; // the operands of an addition or subtraction, or an access's kind and address
      let b = 0;
      let target = -1; // register

      done: {
        access: {
          subtract: {
            add: {
              switch (op >> 11) {
                case 0: // LSLS
                  if (imm5) carry = (r[middle] >>> (32 - imm5)) & 1;
                  r[low] = negative = nonzero = r[middle] << imm5;
                  break done;
                case 1: // LSRS
                  if (!imm5) break running;
                  carry = (r[middle] >> (imm5 - 1)) & 1;
                  r[low] = negative = nonzero = (r[middle] >>> imm5) | 0;
                  break done;
                case 2: // ASRS
                  if (!imm5) break running;
                  carry = (r[middle] >> (imm5 - 1)) & 1;
                  r[low] = negative = nonzero = r[middle] >> imm5;
                  break done;
                case 3: // ADDS, SUBS
                  a = r[middle]; b = op & 0x400 ? imm5 & 7 : r[imm5 & 7]; target = low;
                  if (op & 0x200) break subtract;
                  break add;
                case 4: r[high] = negative = nonzero = op & 255; break done; // MOVS
                case 5: a = r[high]; b = op & 255; break subtract; // CMP
                case 6: a = r[high]; b = op & 255; target = high; break add;
                case 7: a = r[high]; b = op & 255; target = high; break subtract;
                case 8:
                  a = r[low]; b = r[middle];
                  switch (imm5) {
                    case 0: r[low] = negative = nonzero = a & b; break done;
                    case 1: r[low] = negative = nonzero = a ^ b; break done;
                    case 2: case 3: case 4: // LSLS, LSRS, ASRS
                      if (b & ~31) break running;
                      if (b) carry = (a >> (imm5 === 2 ? 32 - b : b - 1)) & 1;
                      r[low] = negative = nonzero = imm5 === 2 ? a << b : imm5 === 3 ? (a >>> b) | 0 : a >> b;
                      break done;
                    case 8: negative = nonzero = a & b; break done; // TST
                    case 9: a = 0; target = low; break subtract; // NEGS
                    case 10: break subtract; // CMP
                    case 11: break add; // CMN
                    case 12: r[low] = negative = nonzero = a | b; break done;
                    case 13: r[low] = negative = nonzero = Math.imul(a, b); break done;
                    case 14: r[low] = negative = nonzero = a & ~b; break done;
                    case 15: r[low] = negative = nonzero = ~b; break done;
                    case 5: case 6: case 7: break running;
                  }
                  // ADD, CMP, MOV, BX and BLX with any register
                  a = ((op >> 4) & 8) | low; b = r[(op >> 3) & 15];
                  if ((op & 0x78) === 0x78) break running;
                  if (high === 7 || (high === 6 && a === PC)) {
                    if (b & BEYOND_MEMORY || (high === 7 && low)) break running;
                    if (high === 7 && op & 0x80) {
                      if (b < ROM_BYTES || (op & 0x78) === 0x70) break running;
                      if (this.watchesCalls && (r[0] & 0xf000000f) === RAM) break running;
                      r[LR] = (pc + 2) | 1;
                    }
                    pc = (b & ~1) - 2; cycles++;
                    break done;
                  }
                  if (a === SP || a === PC) break running;
                  if (high === 5) { a = r[a]; break subtract; }
                  r[a] = high === 4 ? r[a] + b : b;
                  break done;
                case 9: a = LDR; b = ((pc + 4) & ~3) + 4 * (op & 255); target = high; break access;
                case 10: case 11: a = (op >> 9) & 7; b = (r[middle] + r[imm5 & 7]) | 0; target = low; break access;
                case 12: a = STR; b = (r[middle] + 4 * imm5) | 0; target = low; break access;
                case 13: a = LDR; b = (r[middle] + 4 * imm5) | 0; target = low; break access;
                case 14: a = STRB; b = (r[middle] + imm5) | 0; target = low; break access;
                case 15: a = LDRB; b = (r[middle] + imm5) | 0; target = low; break access;
                case 16: a = STRH; b = (r[middle] + 2 * imm5) | 0; target = low; break access;
                case 17: a = LDRH; b = (r[middle] + 2 * imm5) | 0; target = low; break access;
                case 18: a = STR; b = (r[SP] + 4 * (op & 255)) | 0; target = high; break access;
                case 19: a = LDR; b = (r[SP] + 4 * (op & 255)) | 0; target = high; break access;
                case 21: r[high] = r[SP] + 4 * (op & 255); break done;
                case 22: case 23:
                  if ((r[SP] - RAM - 36) >>> 0 > RAM_BYTES - 72) break running;
                  b = indexOf(r[SP]) >> 2;
                  a = b;
                  switch ((op >> 8) & 15) {
                    case 0: b += op & 0x80 ? -(op & 127) : op & 127; break; // ADD SP, SUB SP
                    case 2: // SXTH, SXTB, UXTH, UXTB
                      a = op & 0x40 ? 24 : 16;
                      r[low] = op & 0x80 ? (r[middle] << a) >>> a : (r[middle] << a) >> a;
                      break done;
                    case 4: case 5: // PUSH
                      if (op & 0x100) words[--b] = r[LR];
                      for (let i = 7; i >= 0; i--) if (op & (1 << i)) { words[--b] = r[i]; cycles++; }
                      break;
                    case 12: case 13: // POP; rp2040js does the return from an exception
                      if (op & 0x100 && core.IPSR) break running;
                      for (let i = 0; i < 8; i++) if (op & (1 << i)) { r[i] = words[b++]; cycles++; }
                      if (op & 0x100) { pc = (words[b++] & ~1) - 2; cycles += 2; }
                      break;
                    default: break running;
                  }
                  r[SP] += 4 * (b - a);
                  if (r[SP] > stackLimit) budget = 0;
                  break done;
                case 26: case 27: // B with a condition, whose lowest bit inverts it
                  switch ((op >> 9) & 7) {
                    case 0: a = nonzero === 0 ? 1 : 0; break;
                    case 1: a = carry; break;
                    case 2: a = negative >>> 31; break;
                    case 3: a = overflow >>> 31; break;
                    case 4: a = nonzero === 0 ? 0 : carry; break;
                    case 5: a = ~(negative ^ overflow) >>> 31; break;
                    case 6: a = nonzero === 0 ? 0 : ~(negative ^ overflow) >>> 31; break;
                    default: break running;
                  }
                  if (a !== (high & 1)) { pc += ((op << 24) >> 23) + 2; cycles++; }
                  break done;
                case 28: pc += ((op << 21) >> 20) + 2; cycles++; break done; // B
                case 30: // BL, within 4 MB
                  b = halves[indexOf(pc + 2) >> 1];
                  if (b >> 11 !== 31) break running;
                  r[LR] = (pc + 4) | 1;
                  pc += (((op << 21) >> 9) | ((b & 0x7ff) << 1)) + 2; cycles += 2;
                  break done;
                default: break running;
              }
            }
            negative = nonzero = (a + b) | 0;
            carry = ((a & b) | ((a | b) & ~negative)) >>> 31;
            overflow = (a ^ negative) & (b ^ negative);
            if (target >= 0) r[target] = negative;
            break done;
          }
          negative = nonzero = (a - b) | 0;
          carry = ((a & ~b) | ((a | ~b) & ~negative)) >>> 31;
          overflow = (a ^ b) & (a ^ negative);
          if (target >= 0) r[target] = negative;
          break done;
        }
        if (b & ALIGNMENT[a]) {
          throw new Error(`an unaligned access at 0x${pc.toString(16)}, which faults on the chip`);
        }
        if ((b & ~31) === DIVIDER && (a === LDR || a === STR)) {
          if (a === LDR) r[target] = sio.readUint32(b & 255) | 0;
          else sio.writeUint32(b & 255, r[target] >>> 0);
          break done;
        }
        if (a < LDRSB ? (b - RAM) >>> 0 >= RAM_BYTES : b & BEYOND_MEMORY) break running;
        if (a === STRB && b >= this.watchedStart && b < this.watchedEnd) break running;
        b = indexOf(b);
        if (a === LDR) r[target] = words[b >> 2];
        else if (a === STR) words[b >> 2] = r[target];
        else if (a === LDRB) r[target] = bytes[b];
        else if (a === LDRH) r[target] = halves[b >> 1];
        else if (a === STRB) bytes[b] = r[target];
        else if (a === STRH) halves[b >> 1] = r[target];
        else r[target] = a === LDRSB ? (bytes[b] << 24) >> 24 : (halves[b >> 1] << 16) >> 16;
        cycles++;
      }
      pc = (pc + 2) | 0;
      cycles++;
    }

    r[PC] = pc;
    core.N = negative < 0;
    core.Z = nonzero === 0;
    core.V = overflow < 0;
    core.C = carry === 1;
    return cycles;
  }
}

module.exports = { FastCore };
