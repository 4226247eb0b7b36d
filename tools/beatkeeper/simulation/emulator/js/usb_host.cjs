// The computer at the other end of the USB cable. rp2040js takes each packet at once; this takes
// the time of the wire, and can be slow, or leave the port unread or closed.
'use strict';
const { USBCDC } = require('rp2040js');

const BUFFER_CONTROLS = 0x80; // in the controller's RAM: eight bytes an endpoint, IN first
const AVAILABLE = 1 << 10;
const LENGTH_MASK = 0x3ff;
const PACKET_NS = 20e3;
const FULL_SPEED_BYTES_PER_S = 1.5e6;
const DTR_AND_RTS = 3;

class UsbHost {
  constructor() {
    this.received = [];
    this.unsent = [];
    this.bytesPerS = FULL_SPEED_BYTES_PER_S;
  }

  attach(mcu) {
    const { usbCtrl } = mcu;
    this.cdc = new USBCDC(usbCtrl);
    this.cdc.onSerialData = (data) => this.received.push(data);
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
  }

  configure(isOpen, bytesPerS) {
    this.cdc.cdcSetControlLineState(isOpen ? DTR_AND_RTS : 0);
    this.bytesPerS = isOpen ? (bytesPerS ?? FULL_SPEED_BYTES_PER_S) : 0;
    this._fetch();
  }

  /** Pass on as much of `unsent` as rp2040js has room for. */
  feed() {
    const { cdc, unsent } = this;
    if (!cdc.initialized || !unsent.length) return;
    const bytes = unsent.splice(0, cdc.txFIFO.size - cdc.txFIFO.itemCount);
    // Only the last goes through sendSerialByte, which would make a packet of the first alone.
    for (const byte of bytes.slice(0, -1)) cdc.txFIFO.push(byte);
    if (bytes.length) cdc.sendSerialByte(bytes.at(-1));
  }

  _fetch() {
    if (!this.offered || !this.bytesPerS) return this.alarm.cancel();
    this.alarm.schedule(PACKET_NS + Math.round(((this.offered & LENGTH_MASK) * 1e9) / this.bytesPerS));
  }
}

module.exports = { UsbHost };
