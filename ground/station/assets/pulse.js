// Answers each of the station's beats, and marks the page as stale when they stop.
// The answer rides on the message, not on a timer, since browsers slow a hidden tab's timers.

const ADRIFT_AFTER_MS = 1500;
const WATCH_EVERY_MS = 250;

export default {
  template: "<span hidden></span>",
  mounted() {
    this.number = 0;
    this.heardMs = performance.now();
    this.watch = setInterval(() => {
      const adrift = performance.now() - this.heardMs > ADRIFT_AFTER_MS;
      const started = this.number > 0;
      this.mark(adrift && started);
      // The first answer starts the beats, and a lost one would stop them.
      if ((adrift || !started) && window.socket?.connected) this.$emit("seen", this.number);
    }, WATCH_EVERY_MS);
  },
  unmounted() {
    clearInterval(this.watch);
  },
  methods: {
    beat(number) {
      this.number = number;
      this.heardMs = performance.now();
      this.mark(false);
      this.$emit("seen", number);
    },
    mark(adrift) {
      document.documentElement.classList.toggle("adrift", adrift);
    },
  },
};
