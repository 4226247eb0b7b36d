// The computer at the other end of the USB cable. rp2040js takes each packet at once; this takes
// the time of the wire, and can be slow, leave the port unread or closed, or sleep.
'use strict';
const { USBCDC } = require('rp2040js');

const BUFFER_CONTROLS = 0x80; // in the controller's RAM: eight bytes an endpoint, IN first
const AVAILABLE = 1 << 10;
const LENGTH_MASK = 0x3ff;
const PACKET_NS = 20e3;
const FULL_SPEED_BYTES_PER_S = 1.5e6;
const DTR_AND_RTS = 3;
const FRAME_NS = 1e6;
const FRAME_MASK = 0x7ff;
const IDLE_BEFORE_SUSPEND_NS = 3e6;
const [SOF_RD, SIE_STATUS, INTE] = [0x48, 0x50, 0x90];
const [SUSPENDED, RESUME] = [1 << 4, 1 << 11]; // in SIE_STATUS
const FRAME_INTERRUPT = 1 << 17;

class UsbHost {
  constructor() {
    this.received = [];
    this.unsent = [];
    this.bytesPerS = FULL_SPEED_BYTES_PER_S;
    this.awake = true;
  }

  attach(mcu) {
    const { usbCtrl } = mcu;
    this.mcu = mcu;
    this._meetDevice();
    this.offered = 0; // the control word of a packet that waits for us
    const serve = usbCtrl.DPRAMUpdated.bind(usbCtrl);
    const inControl = () => BUFFER_CONTROLS + 8 * this.cdc.inEndpoint;
    this.alarm = mcu.clock.createAlarm(() => {
      const control = this.offered;
      this.offered = 0;
      serve(inControl(), control);
    });
    usbCtrl.DPRAMUpdated = (offset, value) => {
      if (offset !== inControl() || !(value & AVAILABLE)) return serve(offset, value);
      this.offered = value;
      this._fetch();
    };
    this._attachBus();
  }

  /** The bus falls silent with the port open: the computer sleeps, or the cable is pulled. */
  suspend() {
    this.lastFrame = this._frame();
    this.awake = false;
    this.suspendAlarm.schedule(IDLE_BEFORE_SUSPEND_NS);
    this._fetch();
  }

  resume() {
    this.awake = true;
    this.suspendAlarm.cancel();
    this._signal(RESUME);
    this._fetch();
  }

  /** The cable is plugged in again: the host resets the bus, and opens the port anew. */
  replug() {
    this.awake = true;
    this.suspendAlarm.cancel();
    this.offered = 0;
    this._meetDevice();
    this.mcu.usbCtrl.resetDevice();
  }

  configure(isOpen, bytesPerS) {
    this.cdc.cdcSetControlLineState(isOpen ? DTR_AND_RTS : 0);
    this.bytesPerS = isOpen ? (bytesPerS ?? FULL_SPEED_BYTES_PER_S) : 0;
    this._fetch();
  }

  /** Pass on as much of `unsent` as rp2040js has room for. */
  feed() {
    const { cdc, unsent } = this;
    if (!this.awake || !cdc.initialized || !unsent.length) return;
    const bytes = unsent.splice(0, cdc.txFIFO.size - cdc.txFIFO.itemCount);
    // Only the last goes through sendSerialByte, which would make a packet of the first alone.
    for (const byte of bytes.slice(0, -1)) cdc.txFIFO.push(byte);
    if (bytes.length) cdc.sendSerialByte(bytes.at(-1));
  }

  _meetDevice() {
    this.cdc = new USBCDC(this.mcu.usbCtrl);
    this.cdc.onSerialData = (data) => this.received.push(data);
  }

  /** rp2040js neither counts a device's frames nor lets it clear SUSPENDED. */
  _attachBus() {
    const { clock, usbCtrl } = this.mcu;
    const [read, write] = [usbCtrl.readUint32.bind(usbCtrl), usbCtrl.writeUint32.bind(usbCtrl)];
    this.suspendAlarm = clock.createAlarm(() => this._signal(SUSPENDED));
    const frameAlarm = clock.createAlarm(() => {
      if (!(usbCtrl.intEnable & FRAME_INTERRUPT)) return;
      if (this.awake) usbCtrl.intRaw |= FRAME_INTERRUPT;
      usbCtrl.checkInterrupts();
      frameAlarm.schedule(FRAME_NS);
    });
    usbCtrl.readUint32 = (offset) => {
      if (offset !== SOF_RD) return read(offset);
      usbCtrl.intRaw &= ~FRAME_INTERRUPT;
      usbCtrl.checkInterrupts();
      return this._frame();
    };
    usbCtrl.writeUint32 = (offset, value) => {
      if (offset === SIE_STATUS) usbCtrl.sieStatus &= ~(usbCtrl.rawWriteValue & SUSPENDED);
      if (offset === INTE && value & FRAME_INTERRUPT) frameAlarm.schedule(FRAME_NS);
      write(offset, value);
    };
  }

  _frame() {
    return this.awake ? Math.floor(this.mcu.clock.nanos / FRAME_NS) & FRAME_MASK : this.lastFrame;
  }

  _signal(status) {
    this.mcu.usbCtrl.sieStatus |= status;
    this.mcu.usbCtrl.sieStatusUpdated();
  }

  _fetch() {
    if (!this.awake || !this.offered || !this.bytesPerS) return this.alarm.cancel();
    this.alarm.schedule(PACKET_NS + Math.round(((this.offered & LENGTH_MASK) * 1e9) / this.bytesPerS));
  }
}

module.exports = { UsbHost };
