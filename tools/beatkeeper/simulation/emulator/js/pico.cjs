// A Raspberry Pi Pico on its own clock. emulator/board.py calls the methods without an underscore.
'use strict';
const { GPIOPinState, RP2040 } = require('rp2040js');
const { FastCore } = require('./fast_core.cjs');
const { FlashChip } = require('./flash_chip.cjs');
const { FramePort } = require('./frame_port.cjs');
const { clockPio } = require('./pio_clock.cjs');
const { Profiler } = require('./profiler.cjs');
const { UsbHost } = require('./usb_host.cjs');

const FLASH_ADDRESS = 0x10000000;
const WATCHDOG = 0x40058;
const RING_OSCILLATOR = 0x40060;
const TICKS_WRAP_NS = 2 ** 30 * 1e6; // of ticks_ms, and so of ticks_us too
const WRAP_AFTER_NS = 5e9;
const NO_STACK_LIMIT = 0x3fffffff;
const CHIP_CONTROLS = ['reset', 'start', 'pwdn'];

const decode = (text) => Buffer.from(text, 'base64');
const ignore = () => {};

class Pico {
  /** `speedUp` multiplies the clock of the core alone. `plainCore` does without FastCore. */
  powerOn({ flash, bootRom, pins, restingHigh, spi, profiling, speedUp, plainCore }) {
    this.plainCore = plainCore;
    this.pins = pins;
    this.restingHigh = restingHigh;
    this.spiIndex = spi;
    this.bootRom = new Uint32Array(Uint8Array.from(decode(bootRom)).buffer);
    this.profiling = profiling;
    this.cycleNs = 8 / speedUp;
    this.flashChip = new FlashChip(this);
    this.framePort = new FramePort(this);
    this.usbHost = new UsbHost();
    this.seed = 1;
    this.levels = restingHigh.reduce((bits, pin) => bits | (1 << pin), 0); // a bit for each GPIO
    this.driven = new Map([[pins.drdy, 1], [pins.miso, 0]]); // from outside
    this.events = [];
    this.aheadNs = 0; // of a state machine, while it runs a burst
    this._boot(decode(flash), 0);
  }

  /** Run until `untilNs`, or until the chip has something to answer. */
  run({ untilNs, stream, answer }) {
    this.framePort.update(stream, answer);
    this.paused = false;
    while (!this.paused && this.nowNs < untilNs) {
      if (this.dueReset) this._restart(this.dueReset);
      this.usbHost.feed();
      this._execute(Math.min(untilNs, this.usbHost.unsent.length ? this.nowNs + 1e6 : Infinity));
    }
    return {
      nowNs: Math.floor(this.nowNs),
      events: this.events.splice(0),
      sent: Buffer.concat(this.usbHost.received.splice(0)).toString('base64'),
      asleep: this.mcu.core.waiting,
      allocatedBytes: this.profiler?.allocatedBytes ?? 0,
    };
  }

  send({ data }) {
    for (const byte of decode(data)) this.usbHost.unsent.push(byte);
  }

  drive({ pin, level }) {
    this.driven.set(pin, level);
    this.setInput(pin, level);
  }

  /** Hold the core, as a flash write does. PIO and DMA go on. */
  stall({ durationNs }) {
    this.stalledUntilNs = Math.max(this.stalledUntilNs, this.nowNs) + durationNs;
    this.stopAtNs = 0;
  }

  setEraseTime({ durationNs }) {
    this.flashChip.eraseNs = durationNs;
  }

  cutPowerInFlash({ afterOperations }) {
    this.flashChip.operationsLeft = afterOperations;
  }

  flashOperations() {
    return this.flashChip.operations;
  }

  setHost({ isOpen, bytesPerS }) {
    this.usbHost.configure(isOpen, bytesPerS);
  }

  usb({ action }) {
    this.usbHost[action]();
  }

  /** After the present instruction. The flash and the ADS129x keep their state. */
  reset({ byWatchdog }) {
    this.dueReset = { byWatchdog };
    this.stopAtNs = 0;
  }

  beginProfile() {
    this.profiler.begin();
  }

  endProfile() {
    return this.profiler.end();
  }

  heapByModule() {
    return this.profiler.heap.usage();
  }

  get nowNs() {
    return this.mcu.clock.nanos - this.epochNs;
  }

  record(...event) {
    this.events.push([Math.floor(this.nowNs + this.aheadNs), ...event]);
  }

  /** End `run` after the present instruction. */
  pause() {
    this.paused = true;
    this.stopAtNs = 0;
  }

  setInput(pin, level) {
    this.levels = (this.levels & ~(1 << pin)) | (level << pin);
    this.mcu.gpio[pin].setInputValue(level === 1);
  }

  _boot(flash, nowNs) {
    const mcu = (this.mcu = new RP2040());
    mcu.logger = { debug: ignore, info: ignore, warn: ignore, error: ignore };
    this.fastCore = new FastCore(mcu);
    mcu.loadBootrom(this.bootRom);
    mcu.flash.set(flash);
    mcu.core.PC = FLASH_ADDRESS;
    mcu.clock.tick(TICKS_WRAP_NS - WRAP_AFTER_NS);
    this.epochNs = mcu.clock.nanos - nowNs;
    this.dueReset = null;
    this.stalledUntilNs = 0;
    mcu.onBreak = () => {
      throw new Error(`MicroPython halted at 0x${mcu.core.PC.toString(16)}`);
    };
    mcu.peripherals[WATCHDOG].onWatchdogTrigger = () => {
      mcu.peripherals[WATCHDOG].alarm.enable = false; // or it would ring for ever at this instant
      this.reset({ byWatchdog: true });
    };
    // Its random bit, for os.urandom: the same in every run, but not after every reset.
    mcu.peripherals[RING_OSCILLATOR].readUint32 = () => {
      this.seed = Math.imul(this.seed, 1664525) + 1013904223;
      return this.seed >>> 31;
    };
    this.usbHost.attach(mcu);
    this.profiler = this.profiling ? new Profiler(this) : null;
    this.flashChip.attach();
    mcu.core.blTaken = (core, indirect) => {
      if (indirect) this.flashChip.onCall(core) || this.profiler?.onCall(core);
    };
    this._wirePins();
    this.framePort.attach();
    clockPio(this);
  }

  _restart({ byWatchdog }) {
    const { flash, peripherals } = this.mcu;
    const { reason, scratchData } = peripherals[WATCHDOG];
    this._boot(flash, this.nowNs);
    if (byWatchdog) Object.assign(this.mcu.peripherals[WATCHDOG], { reason: reason || 1, scratchData });
  }

  _wirePins() {
    const { mcu } = this;
    Object.defineProperty(mcu, 'gpioValues', { get: () => this.levels });
    for (const [name, pin] of Object.entries(this.pins)) {
      const follow = (state) => {
        if (this.driven.has(pin)) return this.setInput(pin, this.driven.get(pin));
        const pulledUp = state === GPIOPinState.InputPullUp || this.restingHigh.includes(pin);
        const level = +(state === GPIOPinState.High || (pulledUp && state !== GPIOPinState.Low));
        if (level === ((this.levels >> pin) & 1)) return;
        this.setInput(pin, level);
        if (name === 'cs') return this.framePort.onChipSelect(level);
        if (name === 'sck') return this.framePort.onClock(level);
        this.record('pin', pin, level);
        if (CHIP_CONTROLS.includes(name)) this.pause();
      };
      mcu.gpio[pin].addListener(follow);
      this.setInput(pin, (this.levels >> pin) & 1);
      follow(mcu.gpio[pin].value);
    }
  }

  _execute(untilNs) {
    const { clock, core } = this.mcu;
    const { cycleNs, fastCore, profiler } = this;
    const stalled = this.nowNs < this.stalledUntilNs;
    this.stopAtNs = this.epochNs + (stalled ? Math.min(untilNs, this.stalledUntilNs) : untilNs);
    while (clock.nanos < this.stopAtNs) {
      const freeNs = Math.min(clock.nextAlarm?.nanos ?? Infinity, this.stopAtNs) - clock.nanos;
      if (core.waiting || stalled) {
        clock.tick(freeNs);
        continue;
      }
      const before = core.cycles;
      const stackLimit = profiler ? profiler.stackPointer : NO_STACK_LIMIT;
      const budget = this.plainCore || core.interruptsUpdated ? 0 : Math.ceil(freeNs / cycleNs);
      const cycles = fastCore.run(Math.min(budget, 1e6) | 0, stackLimit) || core.executeInstruction();
      core.cycles = before + cycles; // less the divider's delay, which the code itself waits out
      clock.tick(cycles * cycleNs);
      if (profiler && core.SP > stackLimit) profiler.onReturn(core);
    }
  }
}

module.exports = { Pico };
