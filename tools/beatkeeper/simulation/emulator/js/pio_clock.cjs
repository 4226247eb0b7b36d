// rp2040js steps its PIO by the host's clock. This steps each state machine by emulated time and
// its own divider, and only while it has work.
'use strict';
const { FIFO } = require('rp2040js');

const BURST_NS = 20e3; // a machine may run this far ahead, unless it pushes a word or waits
const FUNCTION_PIO0 = 6;
const JOIN_RX = 1 << 31;
const JOIN_TX = 1 << 30;

function clockPio(pico) {
  for (const pio of pico.mcu.pio) {
    const wakers = pio.machines.map((machine) => clockMachine(pico, pio, machine));
    const write = pio.writeUint32.bind(pio);
    pio.run = () => {};
    pio.writeUint32 = (offset, value) => {
      const before = pio.machines.map((machine) => machine.shiftCtrl);
      write(offset, value);
      pio.machines.forEach((machine, i) => {
        if ((machine.shiftCtrl ^ before[i]) & (JOIN_RX | JOIN_TX)) joinFifos(machine);
      });
      pio.checkChangedPins();
      for (const wake of wakers) wake();
    };
  }
}

/** Changing a join empties both FIFOs, which is how the SDK clears them. */
function joinFifos(machine) {
  machine.rxFIFO = new FIFO(machine.shiftCtrl & JOIN_RX ? 8 : 4);
  machine.txFIFO = new FIFO(machine.shiftCtrl & JOIN_TX ? 8 : 4);
  machine.updateDMARx();
  machine.updateDMATx();
}

/** Returns a function that starts the machine if it can run. */
function clockMachine(pico, pio, machine) {
  const { mcu, framePort, pins } = pico;
  const clockBit = 1 << pins.sck;
  let running = false;

  const alarm = mcu.clock.createAlarm(() => {
    if (!machine.enabled || machine.waiting) {
      running = false;
      return;
    }
    const divider = (machine.clockDivInt || 0x10000) + machine.clockDivFrac / 256;
    const cycleNs = (divider * 1e9) / mcu.clkSys;
    const ownsClock = mcu.gpio[pins.sck].functionSelect === FUNCTION_PIO0 + pio.index;
    const queued = machine.rxFIFO.itemCount;
    const firstCycle = machine.cycles;
    do {
      machine.step();
      const changed = pio.pinValues ^ pio.oldPinValues;
      if (ownsClock && changed & clockBit) {
        // Most edges are the bus clock's, which skip rp2040js's slow GPIO model.
        pio.oldPinValues ^= clockBit;
        framePort.onClock(pio.pinValues & clockBit);
      }
      pio.checkChangedPins();
      pico.aheadNs = (machine.cycles - firstCycle) * cycleNs;
    } while (!machine.waiting && machine.rxFIFO.itemCount === queued && pico.aheadNs < BURST_NS);
    alarm.schedule(pico.aheadNs);
    pico.aheadNs = 0;
  });

  const wake = () => {
    if (running || !machine.enabled || machine.waiting) return;
    running = true;
    alarm.schedule(0);
  };
  const checkWait = machine.checkWait.bind(machine);
  machine.checkWait = () => {
    checkWait();
    wake();
  };
  return wake;
}

module.exports = { clockPio };
