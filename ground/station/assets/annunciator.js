// The tab's title and the alarm's sound. An oscillator times the beeps, since browsers slow a hidden
// tab's timers. They also forbid sound until the page has been clicked, so the banner asks for that.

const PITCH_HZ = 880;
const BEEPS_HZ = 1.5;
const VOLUME = 0.12;

function beeper(audio) {
  const tone = new OscillatorNode(audio, { type: "triangle", frequency: PITCH_HZ });
  const rhythm = new OscillatorNode(audio, { type: "square", frequency: BEEPS_HZ });
  const gate = new GainNode(audio, { gain: VOLUME });
  rhythm.connect(new GainNode(audio, { gain: VOLUME })).connect(gate.gain);
  tone.connect(gate).connect(audio.destination);
  tone.start();
  rhythm.start();
}

export default {
  template: `<div class="banner warning" v-show="sounding && forbidden">Click anywhere to let the alarm sound.</div>`,
  data: () => ({ sounding: false, forbidden: false }),
  mounted() {
    this.follow = () => {
      if (this.sounding && !this.audio) beeper((this.audio = new AudioContext()));
      this.audio?.[this.sounding ? "resume" : "suspend"]();
      this.forbidden = this.audio?.state !== "running" && !navigator.userActivation?.hasBeenActive;
    };
    for (const gesture of ["click", "keydown"]) document.addEventListener(gesture, this.follow);
  },
  methods: {
    announce(title, sounding) {
      document.title = title;
      this.sounding = sounding;
      this.follow();
    },
  },
};
