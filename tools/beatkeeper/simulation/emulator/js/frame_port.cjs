// The ADS129x's side of the bus. It gives DRDY and shifts out frames, to SPI or bit by bit to PIO.
// Whatever else is said to the chip goes to its model in Python, which also makes the frames.
'use strict';

const SPI_MODE = 1;

class FramePort {
  constructor(pico) {
    this.pico = pico;
    this.stream = null;
    this.block = null;
    this.frame = Buffer.alloc(0);
    this.position = 0; // in bits
    this.selected = true;
    this.selectedNs = 0;
    this.inCommand = false;
  }

  attach() {
    const { mcu, spiIndex } = this.pico;
    this.spi = mcu.spi[spiIndex];
    this.spi.onTransmit = (byte) => this._onByte(byte);
    this.byteAlarm = mcu.clock.createAlarm(() => this.spi.completeTransmit(this.answer));
    this.frameAlarm = mcu.clock.createAlarm(() => this._onFrame());
    this._awaitFrame();
  }

  /** Take the model's state, and its answer if it was sent a byte. */
  update(stream, answer) {
    if (answer !== null) this.answer = answer;
    if (stream?.block) this.block = Buffer.from(stream.block, 'base64');
    const restarted = stream?.firstReadyNs !== this.stream?.firstReadyNs;
    this.stream = stream;
    if (restarted) {
      this.frame = Buffer.alloc(0);
      if (stream) this._setReady(false);
      this._awaitFrame();
    }
  }

  onChipSelect(level) {
    this.selected = !level;
    this.position = 0;
    if (level && this.inCommand) {
      this.inCommand = false;
      this.pico.record('pin', this.pico.pins.cs, 1);
      this.pico.pause();
    }
  }

  /** The chip shifts a bit out as the clock rises. */
  onClock(level) {
    if (!level) return;
    const { pico, frame } = this;
    const { miso, mosi } = pico.pins;
    let bit = 0;
    this._setReady(false);
    if (this.selected && this.stream?.continuous && frame.length) {
      if (this.position === 0 && (pico.levels >> mosi) & 1) {
        pico.record('violation', 'DIN high while a frame was read');
      }
      bit = (frame[(this.position >> 3) % frame.length] >> (7 - (this.position & 7))) & 1;
      this.position++;
    }
    pico.levels = (pico.levels & ~(1 << miso)) | (bit << miso);
  }

  _onByte(byte) {
    const { pico, spi, frame } = this;
    const byteNs = Math.round(8e9 / spi.clockFrequency);
    const streaming = this.stream?.continuous && frame.length && spi.spiMode === SPI_MODE;
    this._setReady(false);
    this.answer = 0;
    if (this.selected && streaming && !byte && !this.inCommand) {
      this.answer = frame[(this.position >> 3) % frame.length];
      this.position += 8;
    } else if (this.selected) {
      if (!this.inCommand) pico.record('pin', pico.pins.cs, 0);
      this.inCommand = true;
      pico.record('byte', byte, byteNs, spi.spiMode);
      pico.pause();
    }
    this.byteAlarm.schedule(byteNs);
  }

  _awaitFrame() {
    const { stream, pico } = this;
    if (!stream) return this.frameAlarm.cancel();
    const passed = Math.floor((pico.nowNs - stream.firstReadyNs) / stream.periodNs);
    this.nextFrame = Math.max(passed + 1, 0);
    this.frameAlarm.schedule(stream.firstReadyNs + this.nextFrame * stream.periodNs - pico.nowNs);
  }

  _onFrame() {
    const { frameBytes, firstFrame } = this.stream;
    if (this.position > 0 && this.position < 8 * frameBytes) {
      this.pico.record('violation', 'a new frame was loaded during a read');
    }
    const offset = (this.nextFrame - firstFrame) * frameBytes;
    this.frame = this.block.subarray(offset, offset + frameBytes);
    this.position = 0;
    this._setReady(false);
    this._setReady(true);
    this._awaitFrame();
  }

  _setReady(ready) {
    const { pico } = this;
    const level = ready ? 0 : 1;
    if (((pico.levels >> pico.pins.drdy) & 1) !== level) pico.drive({ pin: pico.pins.drdy, level });
  }
}

module.exports = { FramePort };
