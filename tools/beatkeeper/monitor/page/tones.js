// Alarm tones after IEC 60601-1-8. Times are in seconds.

const HARMONICS = [1, 0.8, 0.6, 0.5, 0.4]; // all within 15 dB of the fundamental
const RAMP_S = 0.02;

// In each half of the high burst the gaps are x, x, 2x + t, x.
const HALF = [0.09, 0.09, 0.31, 0.09];
export const BURSTS = {
  high: { hz: 660, volume: 0.7, pulseS: 0.13, gapsS: [...HALF, 0.6, ...HALF], restS: 4 },
  medium: { hz: 523, volume: 0.5, pulseS: 0.2, gapsS: [0.18, 0.18], restS: 10 },
  low: { hz: 440, volume: 0.35, pulseS: 0.2, gapsS: [0.18], restS: 20 },
};

export class Tones {
  /** `onBlocked` is told whether the browser is keeping the page silent. */
  constructor(onBlocked) {
    const context = (this.context = new AudioContext());
    const weights = [0, ...HARMONICS];
    this.timbre = context.createPeriodicWave(weights.map(() => 0), weights);
    this.priority = null;
    this.voice = null;
    this.nextBurstS = 0;
    context.onstatechange = () => onBlocked(context.state !== "running");
    context.onstatechange();
    for (const gesture of ["click", "keydown"]) addEventListener(gesture, () => context.resume());
  }

  /** Call this often, with the priority that should sound or null. */
  sound(priority) {
    if (priority !== this.priority) {
      this.voice?.disconnect();
      this.priority = priority;
      this.nextBurstS = 0;
    }
    const { state, currentTime } = this.context;
    if (priority && state === "running" && currentTime >= this.nextBurstS) {
      this.burst(BURSTS[priority]);
    }
  }

  burst({ hz, volume, pulseS, gapsS, restS }) {
    const { context } = this;
    const oscillator = new OscillatorNode(context, { frequency: hz, periodicWave: this.timbre });
    this.voice?.disconnect();
    this.voice = new GainNode(context, { gain: 0 });
    oscillator.connect(this.voice).connect(context.destination);
    let atS = context.currentTime + RAMP_S;
    for (const gapS of [...gapsS, 0]) {
      this.voice.gain
        .setValueAtTime(0, atS)
        .linearRampToValueAtTime(volume, atS + RAMP_S)
        .setValueAtTime(volume, atS + pulseS - RAMP_S)
        .linearRampToValueAtTime(0, atS + pulseS);
      atS += pulseS + gapS;
    }
    oscillator.start();
    oscillator.stop(atS);
    this.nextBurstS = atS + restS;
  }
}
