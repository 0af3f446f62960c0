// Beeps when an alarm appears that this tab has not shown, if the operator has asked for that.
(() => {
  const wanted = document.getElementById("alarm-sound");
  const standing = () => [...document.querySelectorAll("[data-alarm]")].map((item) => item.dataset.alarm);
  const seen = new Set(standing());

  function beep() {
    const audio = new AudioContext();
    const tone = new OscillatorNode(audio, { frequency: 880 });
    tone.connect(audio.destination);
    tone.onended = () => audio.close();
    tone.start();
    tone.stop(audio.currentTime + 0.4);
  }
  wanted.checked = localStorage.getItem("alarm-sound") === "true";
  wanted.addEventListener("change", () => {
    localStorage.setItem("alarm-sound", wanted.checked);
    if (wanted.checked) beep();
  });
  document.addEventListener("htmx:afterSwap", () => {
    const fresh = standing().filter((id) => !seen.has(id));
    fresh.forEach((id) => seen.add(id));
    if (fresh.length && wanted.checked) beep();
  });
})();
