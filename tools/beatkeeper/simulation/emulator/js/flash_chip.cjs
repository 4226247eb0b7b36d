// rp2040js cannot write flash. This does the work of the boot ROM's routines, and takes their time.
'use strict';

const ROM_BYTES = 0x4000;
const ROM_TABLE_POINTER = 0x14;
const SECTOR_BYTES = 4096;
const PAGE_BYTES = 256;
const PAGE_NS = 0.4e6; // typical of the Pico's W25Q16JV, as is the erase
const ERASE_NS = 45e6;

class FlashChip {
  constructor(pico) {
    this.pico = pico;
    this.eraseNs = ERASE_NS;
    this.operationsLeft = Infinity; // before the power is cut
    this.operations = []; // each an offset, a count, and the bytes written or null for an erase
  }

  attach() {
    const { mcu } = this.pico;
    const nothing = () => 0;
    const byCode = {
      IF: nothing, // connect_internal_flash
      EX: nothing, // flash_exit_xip
      FC: nothing, // flash_flush_cache
      RE: (offset, count) => {
        this.operations.push([offset, count, null]);
        mcu.flash.fill(0xff, offset, offset + this._completed(count));
        return (count / SECTOR_BYTES) * this.eraseNs;
      },
      RP: (offset, source, count) => {
        const end = this._completed(count);
        for (let i = 0; i < end; i++) mcu.flash[offset + i] &= mcu.readUint8(source + i);
        const written = Buffer.from(mcu.flash.subarray(offset, offset + count));
        this.operations.push([offset, count, written.toString('base64')]);
        return (count / PAGE_BYTES) * PAGE_NS;
      },
    };
    this.routines = new Map();
    for (let at = mcu.readUint16(ROM_TABLE_POINTER); mcu.readUint16(at); at += 4) {
      const routine = byCode[String.fromCharCode(mcu.readUint8(at), mcu.readUint8(at + 1))];
      if (routine) this.routines.set(mcu.readUint16(at + 2) & ~1, routine);
    }
  }

  /** How many of an operation's bytes are done. */
  _completed(count) {
    if (this.operationsLeft-- > 0) return count;
    this.operationsLeft = Infinity;
    this.pico.reset({ byWatchdog: false });
    return count / 2;
  }

  /** Return whether the call was ours. */
  onCall(core) {
    const routine = core.PC < ROM_BYTES && this.routines.get(core.PC);
    if (!routine) return false;
    this.pico.stall({ durationNs: routine(...core.registers) });
    core.PC = core.LR & ~1;
    return true;
  }
}

module.exports = { FlashChip };
